"""The hindsight bound: a linear program for each device, which knows the whole episode.

It relaxes three things. Each device has every subcarrier and an endless server to itself. A job that is
served in part counts in part. And a slot's capacity, which is concave in its energy, is replaced by
tangents from above. With x[j, t] the share of job j that is served in slot t, e[t] the energy and b[t]
the battery after it:

    minimise    Σ (1 − Σ x[j, ·]) + energy_weight · Σ e
    subject to  Σ x[j, ·] ≤ 1,   Σ cycles·x[·, t] ≤ slope·e[t] + intercept for each tangent,
                b[t] + e[t] ≤ b[t − 1] + harvest[t],   b[t] + e[t] ≤ the battery's size
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mec_gym.core.types import Floats
from mec_gym.ofdma.deadline.state import Episode, Jobs, System
from mec_gym.ofdma.problem import Cell

_LEVELS = np.array([1.0, 0.4, 0.15, 0.0])  # of the whole power on the best subcarrier, where tangents touch
_SLOWER = np.array(
    [1.0, 5.0, 15.0]
)  # and where the CPU alone runs this many times below its speed on all of it


def hindsight_bound(
    system: System, cell: Cell, episode: Episode, jobs: Jobs, row: int, first_j: Floats
) -> float:
    """A score that no policy gets below, with batteries that start at `first_j`. NaN without a job."""
    count = int(np.argmax(jobs.slot[row] > system.slots))
    own = Jobs._make(array[row, :count] for array in jobs)
    lost = 0.0
    for device in np.unique(own.device):
        gain = episode.gain[row, :-1, device].astype(np.float64)
        harvest_j = episode.harvest_j[row, :-1, device].copy()
        harvest_j[0] += first_j[device]
        mine = Jobs._make(array[own.device == device] for array in own)
        lost += _device_bound(system, device, mine, harvest_j, *_tangents(system, cell, device, gain))
    return lost / count if count else np.nan


def _tangents(system: System, cell: Cell, device: int, gain: Floats) -> tuple[Floats, Floats]:
    """(slots, tangents): at any power p, the capacity is at most slope · p + intercept."""
    power_w = system.power_w[device]
    nat_hz = cell.nat_hz[device]
    capacitance = cell.capacitance[device]
    floor = 1 / np.maximum(gain, 1e-30)
    radio = nat_hz / (floor.min(axis=1, keepdims=True) + power_w * _LEVELS)
    cpu = np.broadcast_to(_SLOWER / (2 * np.sqrt(capacitance * power_w)), (len(gain), len(_SLOWER)))
    slope = np.hstack([radio, cpu])
    speed = np.minimum(1 / (2 * capacitance * slope), cell.max_cpu_hz[device])
    filled = np.maximum((nat_hz / slope)[..., None] / floor[:, None], 1.0)  # 1 + SNR
    return slope, speed - slope * capacitance * speed**2 + nat_hz * (np.log(filled) - 1 + 1 / filled).sum(
        axis=2
    )


def _device_bound(
    system: System, device: int, jobs: Jobs, harvest_j: Floats, slope: Floats, intercept: Floats
) -> float:
    """The variables are x, then each slot's work, energy and battery. Energy is in slots of full power."""
    slots = system.slots
    unit_j = system.power_w[device] * system.slot_s
    spans = jobs.due - jobs.slot + 1
    job = np.arange(len(spans)).repeat(spans)
    shares = np.arange(len(job))
    slot = jobs.slot[job] + shares - (spans.cumsum() - spans)[job]
    one = sparse.eye_array(slots)
    tangents = slope.shape[1]
    work = sparse.csr_array((jobs.cycles[job] / system.job_cycles, (slot, shares)), (slots, len(job)))
    slopes = sparse.vstack([sparse.diags_array(column * unit_j / system.job_cycles) for column in slope.T])
    blocks = [
        [
            sparse.csr_array((np.ones(len(job)), (job, shares))),
            None,
            None,
            sparse.csr_array((len(spans), slots)),
        ],
        [work, -one, None, None],
        [None, sparse.vstack([one] * tangents), -slopes, None],
    ]
    limits = [np.ones(len(spans)), np.zeros(slots), intercept.T.ravel() * system.slot_s / system.job_cycles]
    size = min(system.battery_j[device] / unit_j, slots)
    if system.battery_j[device] < np.inf:
        blocks += [[None, None, one, one - sparse.eye_array(slots, k=-1)], [None, None, one, one]]
        limits += [harvest_j / unit_j, np.full(slots, size)]
    matrix = sparse.block_array(blocks, format="csr")
    limit = np.concatenate(limits)
    counts = len(job), slots, slots, slots
    cost = np.repeat([-1.0, 0.0, system.energy_weight * unit_j, 0.0], counts)
    most = np.repeat([1.0, jobs.cycles.sum() / system.job_cycles, 1.0, size], counts)
    result = linprog(
        cost, A_ub=matrix, b_ub=limit, bounds=np.column_stack([0 * most, most]), options={"presolve": False}
    )
    # Any prices give a bound by weak duality, so the solver's tolerances cannot make this one too high.
    prices = np.maximum(-result.ineqlin.marginals, 0.0)
    least = len(spans) - prices @ limit + np.minimum(cost + matrix.T @ prices, 0.0) @ most
    return float(least) if least > 1e-4 else 0.0
