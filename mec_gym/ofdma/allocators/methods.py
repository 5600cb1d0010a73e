"""The methods that `mec_gym.solve` offers for an OFDMA problem."""

import math
from collections.abc import Callable

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.problem import Status, numbers
from mec_gym.core.types import Floats, Ints
from mec_gym.ofdma.allocators import check
from mec_gym.ofdma.allocators.power import allocate
from mec_gym.ofdma.allocators.reference import Relaxation
from mec_gym.ofdma.allocators.waterfilling import choose_owners, new_work
from mec_gym.ofdma.problem import MIN_POWER, Cell, OFDMAProblem, OFDMASolution

# Assignments × (K + N) that `exact` takes on: some seconds. The fair utilities cost more for each.
EXACT_WORK = {"sum": 5 * 10**7, "log": 5 * 10**6, "maxmin": 5 * 10**6}
_CHUNK = 2**18  # gains in one batch of assignments


def waterfilling(problem: OFDMAProblem) -> OFDMASolution:
    """Water-filling: devices bid for subcarriers by marginal rate, at a price on the server."""
    return _by_waterfilling(problem, problem.cell())


def relaxation(problem: OFDMAProblem) -> OFDMASolution:
    """Upper bound on the utility: devices may share a subcarrier in time."""
    return Relaxation(problem).solution()


def exact(problem: OFDMAProblem) -> OFDMASolution:
    """The best of all assignments, each with optimal power. For small problems only."""
    _refuse_too_large(problem)
    devices, subcarriers = problem.gain.shape
    cell = problem.cell()
    count = devices**subcarriers
    rows = max(_CHUNK // problem.gain.size, 1)
    places = devices ** np.arange(subcarriers)
    best = np.empty((0, subcarriers), np.int64)
    for first in range(0, count, rows):
        owners = np.vstack([best, np.arange(first, min(first + rows, count))[:, None] // places % devices])
        gain = np.tile(problem.gain, (len(owners), 1, 1))
        weights = np.tile(problem.weights, (len(owners), 1))
        allocation = allocate(cell, gain, weights, owners)
        capacity = allocation.local_hz + allocation.remote_hz
        lacking = check.shortfall(problem, capacity).sum(axis=1)
        utility = np.where(lacking <= lacking.min() * (1 + 1e-9), check.utility(problem, capacity), -np.inf)
        best = owners[utility.argmax()][None]
    return _solution(problem, cell, best, "optimal")


def min_power(problem: OFDMAProblem) -> OFDMASolution:
    """The least power that meets required_hz. The objective is in watts."""
    return _by_waterfilling(problem, problem.cell(MIN_POWER))


def max_gain(problem: OFDMAProblem) -> OFDMASolution:
    """Each subcarrier goes to the device with the highest gain on it; power is optimal."""
    return _solution(problem, problem.cell(), problem.gain.argmax(axis=0)[None])


def round_robin(problem: OFDMAProblem) -> OFDMASolution:
    """Subcarriers are dealt out in turn; power is optimal."""
    devices, subcarriers = problem.gain.shape
    return _solution(problem, problem.cell(), np.arange(subcarriers)[None] % devices)


def local_only(problem: OFDMAProblem) -> OFDMASolution:
    """Nothing is offloaded: each CPU runs as fast as its power allows."""
    return _solution(problem, problem.cell(), np.full((1, problem.gain.shape[1]), -1))


def optimal_power(problem: OFDMAProblem, owner: Ints) -> OFDMASolution:
    """The best power for your own choice of owners; -1 leaves a subcarrier unused."""
    return _solution(problem, problem.cell(), checked_owner(problem, owner)[None])


def checked_owner(problem: OFDMAProblem, owner: object) -> Ints:
    """A user's choice of owners, as an array."""
    devices, subcarriers = problem.gain.shape
    chosen = numbers("owner", owner, (subcarriers,), signed=True)
    if not np.isin(chosen, np.arange(-1, devices)).all():
        raise InputError(f"owner must hold whole numbers from -1 to {devices - 1}.")
    return chosen.astype(np.int64)


def _refuse_too_large(problem: OFDMAProblem) -> None:
    devices, subcarriers = problem.gain.shape
    limit = max(EXACT_WORK[problem.utility] // (devices + subcarriers), 1)
    if subcarriers * math.log(devices) > math.log(limit):
        raise InputError(
            f"gain is too large for exact: {devices} devices and {subcarriers} subcarriers make "
            f"{devices}^{subcarriers} assignments, and the limit at this size is {limit:,}. "
            "Use waterfilling, and relaxation for a bound."
        )


def _by_waterfilling(problem: OFDMAProblem, cell: Cell) -> OFDMASolution:
    owner = np.empty((1, problem.gain.shape[1]), np.int64)
    work = new_work(*problem.gain.shape)
    choose_owners(cell, problem.gain[None], problem.weights[None], np.zeros(1, np.int8), work, owner)
    return _solution(problem, cell, owner, "optimal" if len(problem.gain) == 1 else "feasible")


def _solution(problem: OFDMAProblem, cell: Cell, owners: Ints, status: Status = "feasible") -> OFDMASolution:
    allocation = allocate(cell, problem.gain[None], problem.weights[None], owners)
    owner, tx_power_w, local, remote = (part[0] for part in allocation)
    return solution_of(problem, owner, tx_power_w, local, remote, status, saving=cell.goal == MIN_POWER)


def solution_of(
    problem: OFDMAProblem,
    owner: Ints,
    tx_power_w: Floats,
    local: Floats,
    remote: Floats,
    status: Status = "feasible",
    saving: bool = False,
) -> OFDMASolution:
    """From an allocation, with each device's local and offloaded Hz. With `saving`, the objective is in W."""
    capacity = local + remote
    cpu_power_w = problem.capacitance * local * local
    shortfall = check.shortfall(problem, capacity)
    message = None
    if np.count_nonzero(shortfall):
        verdict = "No allocation meets" if status == "optimal" else "This method cannot meet"
        short = np.flatnonzero(shortfall)
        listed = ", ".join(f"device {k} lacks {shortfall[k]:.4g} Hz" for k in short[:5])
        status = "infeasible"
        message = f"{verdict} required_hz: {listed}{', ...' if len(short) > 5 else '.'}"
    return OFDMASolution(
        status=status,
        objective=float(cpu_power_w.sum() + tx_power_w.sum() if saving else check.utility(problem, capacity)),
        message=message,
        owner=owner,
        cpu_power_w=cpu_power_w,
        tx_power_w=tx_power_w,
        capacity_hz=capacity,
        offload_share=remote / np.maximum(capacity, 1e-300),
        shortfall_hz=shortfall,
    )


METHODS: dict[str, Callable[..., OFDMASolution]] = {
    "waterfilling": waterfilling,
    "relaxation": relaxation,
    "exact": exact,
    "min-power": min_power,
    "max-gain": max_gain,
    "round-robin": round_robin,
    "local-only": local_only,
}
