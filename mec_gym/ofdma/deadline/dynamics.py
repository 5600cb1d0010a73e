"""The dynamics of `OFDMADeadline-v0`. A step is one slot, in which each device:

1. gives up its first job, if the action says so;
2. serves its jobs, earliest deadline first, with the capacity that it was allocated;
3. loses the jobs whose deadline is this slot;
4. pays for the time that it was busy, from its battery.

Its reward is −(missed jobs + energy_weight × joules). The next slot then brings new gains, harvest and jobs.
The allocation is made on the reported gains. The true ones set what it offloads.
"""

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import TRUNCATED, Output, begin_step
from mec_gym.core.types import Floats, Ints
from mec_gym.ofdma.allocators.waterfilling import Work
from mec_gym.ofdma.deadline import state as at
from mec_gym.ofdma.deadline.control import GIVE_UP, fill_budgets, grant_bids
from mec_gym.ofdma.deadline.observation import observe
from mec_gym.ofdma.deadline.scenario import QUEUE_JOBS
from mec_gym.ofdma.deadline.state import Episode, Jobs, State, System
from mec_gym.ofdma.env.control import transmit
from mec_gym.ofdma.problem import Allocation, Cell

_DONE = 1e-6  # of a job: so little work left is the rounding of an action
_EMPTY = 1e-12  # of a charge: so little left is rounding too, and must not win a subcarrier


@inner
def advance(
    system: System,
    episode: Episode,
    jobs: Jobs,
    state: State,
    out: Output,
    actions: Floats,
    cell: Cell,
    weights: Floats,
    work: Work,
    owner: Ints,
    observing: bool,
) -> None:
    """Allocate, step and observe. It is one call, as passing the arrays costs more than one row's work."""
    allocation = Allocation(state.owner, state.tx_power_w, state.local_hz, state.remote_hz)
    if system.direct:
        grant_bids(system, state, out, actions, cell, allocation)
    else:
        fill_budgets(system, state, out, actions, cell, weights, work, owner, allocation)
    step(system, episode, jobs, state, out, actions, cell)
    if observing:
        observe(system, cell, episode, jobs, state, out, 0, len(actions))


@inner
def step(
    system: System,
    episode: Episode,
    jobs: Jobs,
    state: State,
    out: Output,
    actions: Floats,
    cell: Cell,
) -> None:
    """Run each running row's allocation for one slot, and take up the next slot."""
    capacitance = cell.capacitance
    for row in range(len(actions)):
        state.spent_j[row] = 0.0
        for device in range(len(capacitance)):
            state.own_reward[row, device] = 0.0
        if not begin_step(out, row):
            continue
        slot = out.steps[row] - 1
        if system.blurred:
            _transmit(cell, episode, state, row, slot)
        for device in range(len(capacitance)):
            missed = state.refused[row, device]
            if actions[row, device, GIVE_UP] > 0 and state.queued[row, device] > 0:
                _dequeue(state, row, device)
                state.totals[row, at.GIVEN_UP] += 1
                missed += 1
            busy_share = _serve(system, jobs, state, row, device, slot)
            missed += _expire(jobs, state, row, device, slot)
            power_w = _power_w(state, row, device, capacitance[device])
            spent_j = _discharge(state, row, device, power_w * busy_share * system.slot_s)

            state.missed[row, device] += missed
            state.own_reward[row, device] = -(missed + system.energy_weight * spent_j)
            out.reward[row] += state.own_reward[row, device]
        _take_up_slot(system, episode, jobs, state, row, slot + 1)
        if out.steps[row] == system.slots:
            out.end[row] = TRUNCATED


@inner
def _transmit(cell: Cell, episode: Episode, state: State, row: int, slot: int) -> None:
    transmit(
        cell.nat_hz,
        state.server_hz[row],
        episode.gain[row, slot],
        state.owner[row],
        state.tx_power_w[row],
        state.remote_hz[row],
    )


@inner
def _serve(system: System, jobs: Jobs, state: State, row: int, device: int, slot: int) -> float:
    """Work through the queue from its front. Return the share of the slot for which the device was busy."""
    capacity = (state.local_hz[row, device] + state.remote_hz[row, device]) * system.slot_s  # cycles
    unused = capacity
    while state.queued[row, device] > 0 and unused > 0:
        job = state.job[row, device, 0]
        served = min(state.left[row, device, 0], unused)
        state.left[row, device, 0] -= served
        unused -= served
        if state.left[row, device, 0] <= _DONE * jobs.cycles[row, job]:
            state.delays[row, slot + 1 - jobs.slot[row, job]] += 1
            _dequeue(state, row, device)
    return float(1 - unused / capacity) if capacity > 0 else 0.0


@inner
def _expire(jobs: Jobs, state: State, row: int, device: int, slot: int) -> int:
    """Drop the jobs that were due in this slot, and count them."""
    expired = 0
    while state.queued[row, device] > 0 and jobs.due[row, state.job[row, device, 0]] == slot:
        _dequeue(state, row, device)
        expired += 1
    return expired


@inner
def _power_w(state: State, row: int, device: int, capacitance: float) -> float:
    """What a busy device draws: capacitance × local speed², and the transmit power on its subcarriers."""
    power_w: float = capacitance * state.local_hz[row, device] ** 2
    for subcarrier, owner in enumerate(state.owner[row]):
        if owner == device:
            power_w += state.tx_power_w[row, subcarrier]
    return power_w


@inner
def _discharge(state: State, row: int, device: int, spent_j: float) -> float:
    """Take energy from the battery, at most all that it holds. Return what was taken."""
    if spent_j > (1 - _EMPTY) * state.battery_j[row, device]:
        spent_j = state.battery_j[row, device]
    state.battery_j[row, device] -= spent_j
    state.spent_j[row] += spent_j
    state.totals[row, at.SPENT_J] += spent_j
    return spent_j


@inner
def _take_up_slot(system: System, episode: Episode, jobs: Jobs, state: State, row: int, slot: int) -> None:
    """Bring in the slot's server, reported gains, harvest and jobs."""
    state.server_hz[row] = episode.server_hz[row, slot] if system.disturbed else system.server_hz
    for device in range(len(system.battery_j)):
        for subcarrier, gain in enumerate(episode.reported_gain[row, slot, device]):
            state.gain[row, device, subcarrier] = gain
        state.refused[row, device] = 0
        if slot < system.slots:  # the slot past the end is only observed
            _recharge(system, state, row, device, episode.harvest_j[row, slot, device])
    while jobs.slot[row, state.seen[row]] == slot:
        _enqueue(jobs, state, row, state.seen[row])
        state.seen[row] += 1


@inner
def _recharge(system: System, state: State, row: int, device: int, harvest_j: float) -> None:
    """Add the harvest to the battery. What does not fit is lost."""
    state.totals[row, at.HARVESTED_J] += harvest_j
    state.battery_j[row, device] += harvest_j
    if state.battery_j[row, device] > system.battery_j[device]:
        state.totals[row, at.SPILLED_J] += state.battery_j[row, device] - system.battery_j[device]
        state.battery_j[row, device] = system.battery_j[device]


@inner
def _enqueue(jobs: Jobs, state: State, row: int, job: int) -> None:
    """Put a job into its device's queue, in order of deadline. A full queue refuses it."""
    device = jobs.device[row, job]
    state.arrived[row, device] += 1
    if state.queued[row, device] == QUEUE_JOBS:
        state.refused[row, device] += 1
        return
    queue = state.job[row, device]
    left = state.left[row, device]
    place = state.queued[row, device]
    while place > 0 and jobs.due[row, queue[place - 1]] > jobs.due[row, job]:
        queue[place] = queue[place - 1]
        left[place] = left[place - 1]
        place -= 1
    queue[place] = job
    left[place] = jobs.cycles[row, job]
    state.queued[row, device] += 1


@inner
def _dequeue(state: State, row: int, device: int) -> None:
    """Remove the first job of the device's queue."""
    state.queued[row, device] -= 1
    for place in range(state.queued[row, device]):
        state.job[row, device, place] = state.job[row, device, place + 1]
        state.left[row, device, place] = state.left[row, device, place + 1]


@inner
def begin(
    system: System,
    episode: Episode,
    jobs: Jobs,
    state: State,
    out: Output,
    cell: Cell,
    first_j: Floats,
    row: int,
) -> None:
    """Charge the batteries of a row whose state is all zeros, and observe its first slot."""
    for device, charge_j in enumerate(first_j):
        state.battery_j[row, device] = charge_j
    for subcarrier in range(state.owner.shape[1]):
        state.owner[row, subcarrier] = -1
    _take_up_slot(system, episode, jobs, state, row, 0)
    observe(system, cell, episode, jobs, state, out, row, row + 1)
