"""The hindsight bound: a linear program for each device, which knows the whole episode's true channel.

It relaxes three things. Each device has every subcarrier and the server to itself. A job that is served in
part counts in part. And a slot's work, which is concave in its energy, is replaced by the `Curve` above it.
With x[j, t] the share of job j that is served in slot t, u[t, i] the share of a piece of the curve that is
used, e[t] = Σ u[t, ·]·energy[t, ·], and b[t] the battery after the slot:

    minimise    Σ (1 − Σ x[j, ·]) + energy_weight · Σ e
    subject to  Σ x[j, ·] ≤ 1,   Σ cycles·x[·, t] ≤ Σ u[t, ·]·work[t, ·],
                b[t] + e[t] ≤ b[t − 1] + harvest[t],   b[t] + e[t] ≤ the battery's size

Two steps win back part of what divisible jobs give away. A job that cannot be finished even at full power
is missed whole. And where energy has no price, a device's cost is a count of jobs, so it is rounded up.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mec_gym.core.types import Floats
from mec_gym.ofdma.deadline.state import Episode, Jobs, System
from mec_gym.ofdma.problem import Cell

# Where the tangents touch: the radio's shares of the whole power, and the CPU's shares of its top speed.
_RADIO_SHARES = np.linspace(0, 1, 9) ** 1.5
_CPU_SHARES = np.append(np.linspace(1, 0.1, 13), [0.05, 0.02, 0.002])
_UNFINISHED = 1e-6  # the share of a job that the dynamics forgive


class Curve(NamedTuple):
    """(slots, pieces): the straight pieces of a line above what a device can do on its energy."""

    work: Floats  # in mean jobs
    energy: Floats  # in slots of the whole power


def hindsight_bound(
    system: System, cell: Cell, episode: Episode, jobs: Jobs, row: int, first_j: Floats
) -> float:
    """A score that no policy gets below, with batteries that start at `first_j`. NaN without a job."""
    count = int(np.argmax(jobs.slot[row] > system.slots))
    own = Jobs._make(array[row, :count] for array in jobs)
    server_hz = episode.server_hz[row, :-1] if system.disturbed else np.full(system.slots, system.server_hz)
    lost = 0.0
    for device in np.unique(own.device):
        gain = episode.gain[row, :-1, device].astype(np.float64)
        harvest_j = episode.harvest_j[row, :-1, device].copy()
        harvest_j[0] += first_j[device]
        mine = Jobs._make(array[own.device == device] for array in own)
        curve = _curve(system, device, *_tangents(system, cell, device, gain, server_hz))
        least = _least_cost(system, device, mine, harvest_j, curve) - _UNFINISHED * len(mine.slot)
        if system.energy_weight == 0:
            least = math.ceil(least)
        lost += max(least, 0.0)
    return lost / count if count else np.nan


def _tangents(
    system: System, cell: Cell, device: int, gain: Floats, server_hz: Floats
) -> tuple[Floats, Floats]:
    """(slots, tangents), steepest first: at any power p, the capacity is at most slope · p + intercept.

    The intercept is the most that capacity − slope · power can be, which CPU and radio reach separately.
    """
    power_w = system.power_w[device]
    nat_hz = cell.nat_hz[device]
    capacitance = cell.capacitance[device]
    top_hz = min(math.sqrt(power_w / capacitance), cell.max_cpu_hz[device])
    floor = np.sort(1 / np.maximum(gain, 1e-30), axis=1)
    count = np.arange(1, floor.shape[1] + 1)

    # The water's height is the least over the number of subcarriers that it covers.
    heights = ((power_w * _RADIO_SHARES[:, None] + floor.cumsum(axis=1)[:, None]) / count).min(axis=2)
    log_full_server = ((server_hz[:, None] / nat_hz + np.log(floor).cumsum(axis=1)) / count).min(axis=1)
    highest = np.exp(np.minimum(log_full_server, np.log(heights[:, -1])))

    cpu_slopes = np.tile(1 / (2 * capacitance * top_hz * _CPU_SHARES), (len(gain), 1))
    slope = np.hstack([nat_hz / heights, cpu_slopes, np.zeros((len(gain), 1))])
    slope = -np.sort(-slope, axis=1)
    with np.errstate(divide="ignore"):
        speed = np.minimum(1 / (2 * capacitance * slope), top_hz)
        height = np.minimum(nat_hz / slope, highest[:, None])
    depth = np.maximum(height[..., None] - floor[:, None], 0.0)
    capacity = speed + nat_hz * np.log1p(depth / floor[:, None]).sum(axis=2)
    return slope, capacity - slope * (capacitance * speed**2 + depth.sum(axis=2))


def _curve(system: System, device: int, slope: Floats, intercept: Floats) -> Curve:
    """Each tangent holds from where it crosses the last to where it crosses the next.

    The first piece is the steepest tangent's intercept, which costs no energy.
    """
    power_w = system.power_w[device]
    fall = -np.diff(slope, axis=1)
    crossing_w = np.divide(np.diff(intercept, axis=1), fall, out=np.zeros(fall.shape), where=fall > 0)
    crossing_w = np.maximum.accumulate(crossing_w.clip(0, power_w), axis=1)
    width_w = np.diff(crossing_w, axis=1, prepend=0, append=power_w)
    capacity_hz = np.hstack([intercept[:, :1], slope * width_w])
    energy = np.hstack([np.zeros((len(slope), 1)), width_w / power_w])
    return Curve(capacity_hz * system.slot_s / system.job_cycles, energy)


def _least_cost(system: System, device: int, jobs: Jobs, harvest_j: Floats, curve: Curve) -> float:
    """The linear program. Its variables are x, u and b, in the units of a `Curve`."""
    slots = system.slots
    unit_j = system.power_w[device] * system.slot_s
    size = jobs.cycles / system.job_cycles
    counted, demand = _job_matrices(jobs, size, curve)
    supply, energy = _piece_matrices(curve, size.sum())
    blocks = [[counted, None, sparse.csr_array((len(size), slots))], [demand, -supply, None]]
    limits = [np.ones(len(size)), np.zeros(slots)]
    battery = min(system.battery_j[device] / unit_j, slots)
    if system.battery_j[device] < np.inf:
        one = sparse.eye_array(slots)
        blocks += [[None, energy, one - sparse.eye_array(slots, k=-1)], [None, energy, one]]
        limits += [harvest_j / unit_j, np.full(slots, battery)]
    matrix = sparse.block_array(blocks, format="csr")
    limit = np.concatenate(limits)
    shares = counted.shape[1]
    cost = np.concatenate(
        [-np.ones(shares), system.energy_weight * unit_j * energy.sum(axis=0), np.zeros(slots)]
    )
    most = np.append(np.ones(len(cost) - slots), np.full(slots, battery))
    bounds = np.column_stack([np.zeros(len(most)), most])
    result = linprog(cost, A_ub=matrix, b_ub=limit, bounds=bounds, options={"presolve": False})
    if not result.success:
        return 0.0
    # Any prices give a bound by weak duality, so the solver's tolerances cannot make this one too high.
    prices = np.maximum(-result.ineqlin.marginals, 0.0)
    return float(len(size) - prices @ limit + np.minimum(cost + matrix.T @ prices, 0.0) @ most)


def _job_matrices(jobs: Jobs, size: Floats, curve: Curve) -> tuple[sparse.csr_array, sparse.csr_array]:
    """With a column for each x: whose job it is, and the work that it asks of its slot."""
    slots = len(curve.work)
    most_work = np.minimum(curve.work.sum(axis=1), size.max())
    work_before = np.append(0.0, most_work.cumsum())
    possible = work_before[jobs.due + 1] - work_before[jobs.slot] >= size * (1 - 2 * _UNFINISHED)
    spans = np.where(possible, jobs.due - jobs.slot + 1, 0)
    job = np.arange(len(spans)).repeat(spans)
    column = np.arange(len(job))
    slot = jobs.slot[job] + column - (spans.cumsum() - spans)[job]
    counted = sparse.csr_array((np.ones(len(job)), (job, column)), (len(spans), len(job)))
    return counted, sparse.csr_array((size[job], (slot, column)), (slots, len(job)))


def _piece_matrices(curve: Curve, all_work: float) -> tuple[sparse.csr_array, sparse.csr_array]:
    """With a column for each u: the work and the energy that it adds to its slot."""
    slot, piece = np.nonzero(curve.work > 0)
    work = curve.work[slot, piece]
    useful = np.minimum(all_work / work, 1.0)  # keeps the numbers small where the channel is enormous
    places = (slot, np.arange(len(slot)))
    shape = (len(curve.work), len(slot))
    supply = sparse.csr_array((useful * work, places), shape)
    return supply, sparse.csr_array((useful * curve.energy[slot, piece], places), shape)
