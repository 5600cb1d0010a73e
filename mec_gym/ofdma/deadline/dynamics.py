"""The deadline kernels. A step is one slot: give up, allocate, serve, expire, and take up the next slot."""

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.buffers import RUNNING, TRUNCATED, Output, begin_step
from mec_gym.core.types import Floats, Ints
from mec_gym.ofdma.allocators.bids import grant
from mec_gym.ofdma.allocators.power import set_power
from mec_gym.ofdma.allocators.waterfilling import Work, choose_owners
from mec_gym.ofdma.deadline import state as at
from mec_gym.ofdma.deadline.observation import observe
from mec_gym.ofdma.deadline.scenario import QUEUE_JOBS
from mec_gym.ofdma.deadline.state import Episode, Jobs, State, System, usable_w
from mec_gym.ofdma.problem import Allocation, Cell

POWER, GIVE_UP = range(2)  # the first entries of a device's action
_DONE = 1e-6  # of a job: so little work left is the rounding of an action
_EMPTY = 1e-12  # of a charge: so little left is rounding too, and must not win a subcarrier


@inner
def has_work(state: State, actions: Floats, row: int, device: int) -> bool:
    """Whether the device has a job that the action does not give up."""
    return bool(state.queued[row, device] > (actions[row, device, GIVE_UP] > 0))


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
    present(system, episode, jobs, state, row, 0)
    observe(system, cell, episode, jobs, state, out, row, row + 1)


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
    """A whole step in one call, since handing these arrays over costs more than a single row's work."""
    allocation = Allocation(state.owner, state.tx_power_w, state.local_hz, state.remote_hz)
    if system.direct:
        grant_bids(system, state, out, actions, cell, allocation)
    else:
        fill_budgets(system, state, out, actions, cell, weights, work, owner, allocation)
    step(system, episode, jobs, state, out, actions, cell.capacitance)
    if observing:
        observe(system, cell, episode, jobs, state, out, 0, len(actions))


@kernel
def fill_budgets(
    system: System,
    state: State,
    out: Output,
    actions: Floats,
    cell: Cell,
    weights: Floats,
    work: Work,
    owner: Ints,
    allocation: Allocation,
) -> None:
    """Water-filling under `budgets` actions. `cell.power_w` is work space."""
    for row in range(len(actions)):
        if out.end[row] == RUNNING:
            for device in range(len(cell.power_w)):
                share = (1 + actions[row, device, POWER]) / 2 * has_work(state, actions, row, device)
                cell.power_w[device] = share * usable_w(system, state, row, device)
            one = slice(row, row + 1)
            own = Allocation(
                allocation.owner[one],
                allocation.tx_power_w[one],
                allocation.local_hz[one],
                allocation.remote_hz[one],
            )
            choose_owners(cell, state.gain[one], weights, out.end[one], work, owner)
            set_power(cell, state.gain[one], weights, owner, out.end[one], work.owned, work.split, own)


@inner
def grant_bids(
    system: System, state: State, out: Output, actions: Floats, cell: Cell, allocation: Allocation
) -> None:
    """The allocation of `direct` actions. A device without work wins nothing."""
    for row in range(len(actions)):
        if out.end[row] == RUNNING:
            for device in range(len(cell.power_w)):
                cell.power_w[device] = has_work(state, actions, row, device) * usable_w(
                    system, state, row, device
                )
            grant(cell, state.gain[row], actions[row], allocation, row)


@inner
def step(
    system: System,
    episode: Episode,
    jobs: Jobs,
    state: State,
    out: Output,
    actions: Floats,
    capacitance: Floats,
) -> None:
    """Run each running row's allocation for a slot, and turn to the next."""
    for row in range(len(actions)):
        running, state.spent_j[row] = begin_step(out, row), 0.0
        for device in range(len(capacitance)):
            state.own_reward[row, device] = 0.0
            if running:
                _play(
                    system,
                    jobs,
                    state,
                    out,
                    row,
                    device,
                    actions[row, device, GIVE_UP] > 0,
                    capacitance[device],
                )
        if running:
            present(system, episode, jobs, state, row, out.steps[row])
            if out.steps[row] == system.slots:
                out.end[row] = TRUNCATED


@inner
def _play(
    system: System,
    jobs: Jobs,
    state: State,
    out: Output,
    row: int,
    device: int,
    give_up: bool,
    capacitance: float,
) -> None:
    slot, count, queue, left = (
        out.steps[row] - 1,
        state.queued[row, device],
        state.job[row, device],
        state.left[row, device],
    )
    gone = 1 if give_up and count else 0  # from the front of the queue
    missed = gone + state.refused[row, device]
    state.totals[row, at.GIVEN_UP] += gone
    offered = room = (state.local_hz[row, device] + state.remote_hz[row, device]) * system.slot_s
    while gone < count and room > 0:
        served = min(left[gone], room)
        left[gone], room = left[gone] - served, room - served
        if left[gone] <= _DONE * jobs.cycles[row, queue[gone]]:
            state.delays[row, slot + 1 - jobs.slot[row, queue[gone]]] += 1
            gone += 1
    while gone < count and jobs.due[row, queue[gone]] == slot:
        gone, missed = gone + 1, missed + 1
    for place in range(count - gone):
        queue[place], left[place] = queue[place + gone], left[place + gone]
    state.queued[row, device] = count - gone
    power_w = capacitance * state.local_hz[row, device] ** 2
    for subcarrier, owner in enumerate(state.owner[row]):
        power_w += state.tx_power_w[row, subcarrier] if owner == device else 0.0
    busy = 1 - room / offered if offered > 0 else 0.0  # it draws power only while it has work
    spent_j = power_w * busy * system.slot_s
    if spent_j > (1 - _EMPTY) * state.battery_j[row, device]:
        spent_j = state.battery_j[row, device]
    state.battery_j[row, device] -= spent_j
    state.spent_j[row] += spent_j
    state.totals[row, at.SPENT_J] += spent_j
    state.missed[row, device] += missed
    state.own_reward[row, device] = -(missed + system.energy_weight * spent_j)
    out.reward[row] += state.own_reward[row, device]


@inner
def present(system: System, episode: Episode, jobs: Jobs, state: State, row: int, slot: int) -> None:
    """Take up the slot's gains, harvest and jobs."""
    for device, size in enumerate(system.battery_j):
        for subcarrier, gain in enumerate(episode.gain[row, slot, device]):
            state.gain[row, device, subcarrier] = gain
        harvest_j, state.refused[row, device] = episode.harvest_j[row, slot, device], 0
        if slot < system.slots:
            state.totals[row, at.HARVESTED_J] += harvest_j
            if state.battery_j[row, device] + harvest_j > size:
                state.totals[row, at.SPILLED_J] += state.battery_j[row, device] + harvest_j - size
            state.battery_j[row, device] = min(state.battery_j[row, device] + harvest_j, size)
    while jobs.slot[row, state.seen[row]] == slot:
        _enqueue(jobs, state, row, state.seen[row])
        state.seen[row] += 1


@inner
def _enqueue(jobs: Jobs, state: State, row: int, job: int) -> None:
    device = jobs.device[row, job]
    queue, left, place = state.job[row, device], state.left[row, device], state.queued[row, device]
    state.arrived[row, device] += 1
    if place == QUEUE_JOBS:
        state.refused[row, device] += 1
        return
    while place and jobs.due[row, queue[place - 1]] > jobs.due[row, job]:
        queue[place], left[place], place = queue[place - 1], left[place - 1], place - 1
    queue[place], left[place] = job, jobs.cycles[row, job]
    state.queued[row, device] += 1
