"""The dynamics of `MultiAP-v0` and `MultiAPJobs-v0`. A step is one slot:

1. Each user asks each server for a share of the tasks that it could run there alone.
2. Each server scales its requests down until its CPU, its memory and its access point's link can carry them.
3. The tasks run, and users whose work or stay is over leave.
4. Servers fail or recover, arrivals take the free positions, and all links fade.

The reward is the Nash welfare, or with finite jobs minus the number of jobs in the system. `row` is an
environment of the batch, and `position` is a user's place in the observation and the action.
"""

import math

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.buffers import TRUNCATED, Output, begin_step
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.multi_ap.allocators.program import fill, worst_envy
from mec_gym.multi_ap.env import state as at
from mec_gym.multi_ap.env.bidding import find_loads
from mec_gym.multi_ap.env.episode import fading_noise
from mec_gym.multi_ap.env.observation import observe
from mec_gym.multi_ap.env.state import CPU, LINK, MEMORY, Scratch, State, System, Users, list_seats

ENVY_PERIOD = 16  # slots between samples of envy, which costs half as much as the rest of a step
MAX_ENVY = 10.0  # a starved user's is infinite
ENVIOUS = 0.01  # less counts as none
DONE = 1e-4  # of a slot's progress: so little work left is the rounding of an action
_MOST_SNR = 1e30  # its logarithm is taken in single precision
_LEAST_RATE = 1e-9  # bits per second and hertz; a drawn link that conditions weaken further is out of range


@inner
def step(
    system: System, users: Users, state: State, scratch: Scratch, out: Output, actions: Floats, features: bool
) -> None:
    """Allocate a slot in every running row. `actions` is (n, J, S): −1 asks for nothing and 1 for all."""
    for row in range(len(actions)):
        if not begin_step(out, row):
            continue
        slot = out.steps[row] - 1
        counts = state.counts[row]
        in_system = counts[at.SEATED] + counts[at.ARRIVED] - counts[at.ADMITTED]

        allocate(system, state, scratch, row, actions[row])
        occupied = scratch.occupied[: counts[at.SEATED]]
        _record_loads(system, state, scratch, row)
        if slot % ENVY_PERIOD == 0:
            _sample_envy(system, state, scratch, row)
        _run_tasks(system, users, state, scratch, row, slot, occupied)
        welfare = _welfare(state, row, occupied)

        state.totals[row, at.WELFARE] += welfare
        state.totals[row, at.IN_SYSTEM] += in_system
        if system.finite:
            out.reward[row] = -in_system
            out.offset[row] = system.expected[row, slot]
        else:
            out.reward[row] = welfare
            out.offset[row] = state.estimate[row]
        present(system, users, state, scratch, out, row, features)
        if out.steps[row] == system.slots:
            out.end[row] = TRUNCATED


@inner
def allocate(system: System, state: State, scratch: Scratch, row: int, action: Floats) -> None:
    """Fill what the users ask for, and each server's factor: 1 over the worst overload of its limits."""
    occupied = scratch.occupied[: list_seats(state, scratch, row)]
    servers = action.shape[1]
    for position in occupied:
        for server in range(servers):
            scratch.asked[position, server] = (
                (action[position, server] + 1) / 2 * state.alone[row, position, server]
            )
    find_loads(system, state, scratch, row, occupied)
    for server in range(servers):
        load = scratch.load[server]
        scratch.factor[server] = 1 / max(max(load[CPU], load[MEMORY]), max(load[LINK], 1.0))


@inner
def _run_tasks(
    system: System, users: Users, state: State, scratch: Scratch, row: int, slot: int, occupied: Array
) -> None:
    """Run what `allocate` has granted. A user's utility is its tasks, and it leaves when it is done."""
    in_range = _count_in_range(state, row, occupied)
    fill(state.ratio[row], at.EMPTY)
    for position in occupied:
        utility = 0.0
        for server in range(len(scratch.factor)):
            tasks = scratch.asked[position, server] * scratch.factor[server]
            state.tasks[row, position, server] = tasks
            utility += tasks
        monopoly = state.monopoly[row, position]  # an equal share would bring monopoly / in_range
        state.ratio[row, position] = utility * in_range / monopoly if monopoly > 0 else 1.0

        progress = utility if system.finite else 1.0
        state.left[row, position] -= progress
        if state.left[row, position] <= DONE * progress:
            if system.finite:
                job = state.seated[row, position] - 1
                state.times[row, slot + 1 - users.slot[row, job]] += 1
                _release(
                    system, state, scratch, row, position, max(-state.left[row, position] / progress, 0.0)
                )
            state.seated[row, position] = 0
            state.counts[row, at.SEATED] -= 1
            state.counts[row, at.SERVED] += 1


@inner
def _welfare(state: State, row: int, occupied: Array) -> float:
    """The Nash welfare: the geometric mean of utility over equal-share utility, among the users in range."""
    logs = 0.0
    product = 1.0  # logarithms are slow, so one serves as many users as a float's range allows
    for position in occupied:
        product *= state.ratio[row, position]
        if not 1e-100 < product < 1e100:
            logs += np.log(product)
            product = 1.0
    return math.exp((logs + np.log(product)) / max(_count_in_range(state, row, occupied), 1))


@inner
def _count_in_range(state: State, row: int, occupied: Array) -> int:
    count = 0
    for position in occupied:
        if state.monopoly[row, position] > 0:
            count += 1
    return count


@inner
def _record_loads(system: System, state: State, scratch: Scratch, row: int) -> None:
    """Keep what the granted tasks take of each server and link, for the metrics and the pictures."""
    for server, factor in enumerate(scratch.factor):
        load = state.load[row, server]
        load[CPU] = factor * scratch.load[server, CPU]
        load[MEMORY] = factor * scratch.load[server, MEMORY]
        load[LINK] = factor * scratch.on_link[server]
        state.totals[row, at.CPU_USE] += load[CPU] * state.capacity[row, server, CPU]
        state.totals[row, at.MEMORY_USE] += load[MEMORY] * state.capacity[row, server, MEMORY]
        state.totals[row, at.LINK_USE] += load[LINK]


@inner
def _release(system: System, state: State, scratch: Scratch, row: int, position: int, idle: float) -> None:
    """A job that ends within its slot does not use the `idle` part of its allocation."""
    for server, ap in enumerate(system.server_ap):
        tasks = idle * scratch.asked[position, server] * scratch.factor[server]
        state.totals[row, at.CPU_USE] -= tasks * state.demand[row, position, CPU]
        state.totals[row, at.MEMORY_USE] -= tasks * state.demand[row, position, MEMORY]
        state.totals[row, at.LINK_USE] -= tasks * state.bandwidth_demand[row, position, ap]


@inner
def _sample_envy(system: System, state: State, scratch: Scratch, row: int) -> None:
    for position, job in enumerate(state.seated[row]):
        scratch.monopoly[position] = state.monopoly[row, position] if job else 0.0
        if job:
            for ap, need in enumerate(state.bandwidth_demand[row, position]):
                scratch.at_ap[position, ap] = 0.0
                scratch.bandwidth_demand[position, ap] = need if need > 0 else np.inf
            for server, ap in enumerate(system.server_ap):
                scratch.at_ap[position, ap] += scratch.asked[position, server] * scratch.factor[server]
    envy = worst_envy(state.demand[row], scratch.bandwidth_demand, scratch.at_ap, scratch.monopoly)
    state.totals[row, at.ENVY] += min(envy, MAX_ENVY)
    if envy > ENVIOUS:
        state.totals[row, at.ENVIOUS] += 1
    state.totals[row, at.ENVY_SAMPLES] += 1


@inner
def present(
    system: System, users: Users, state: State, scratch: Scratch, out: Output, row: int, features: bool
) -> None:
    """Turn to the row's next slot, and write its `features` observation if that is wanted."""
    turn(system, users, state, scratch, row, out.steps[row])
    if features:
        observe(system, users, state, scratch, row, out.observation[row])


@inner
def turn(system: System, users: Users, state: State, scratch: Scratch, row: int, slot: int) -> None:
    """Begin a slot: admit arrivals, fade every user's links, and measure what they carry."""
    if system.disturbed:
        _set_capacity(system, state, row, slot)
    _admit_arrivals(system, users, state, row, slot)
    occupied = scratch.occupied[: list_seats(state, scratch, row)]
    for position in occupied:
        _fade(system, users, state, row, position, slot)
    for position in occupied:
        _measure(system, users, state, row, position, slot)


@inner
def _set_capacity(system: System, state: State, row: int, slot: int) -> None:
    """Give each server the slot's capacity. Nothing else reads the table, which holds the future too."""
    for server, factor in enumerate(system.capacity_factor[row, slot]):
        for resource in (CPU, MEMORY):
            capacity = factor * system.capacity[server, resource]
            state.capacity[row, server, resource] = capacity
            state.scarcity[row, server, resource] = 1 / capacity if capacity > 0 else 0.0
    for position, job in enumerate(state.seated[row]):
        if job:
            _fit_tasks(system, state, row, position)


@inner
def _admit_arrivals(system: System, users: Users, state: State, row: int, slot: int) -> None:
    """Give free positions to the earliest arrivals. The rest wait if they are jobs, or are rejected."""
    counts = state.counts[row]
    while users.slot[row, counts[at.ARRIVED]] <= slot:
        counts[at.ARRIVED] += 1
    for position in range(state.seated.shape[1]):
        if counts[at.ADMITTED] == counts[at.ARRIVED]:
            break
        if state.seated[row, position] == 0:
            job = counts[at.ADMITTED]
            _place(system, users, state, row, position, job)
            for waited in range(users.slot[row, job], slot):  # its links faded meanwhile
                _fade(system, users, state, row, position, waited)
            counts[at.ADMITTED] += 1
            counts[at.SEATED] += 1
    if not system.finite:
        counts[at.ADMITTED] = counts[at.ARRIVED]


@inner
def _place(system: System, users: Users, state: State, row: int, position: int, job: int) -> None:
    """Put an arrival at a position."""
    state.seated[row, position] = job + 1
    state.left[row, position] = users.size[row, job]
    state.demand[row, position, CPU] = users.demand[row, job, CPU]
    state.demand[row, position, MEMORY] = users.demand[row, job, MEMORY]
    fill(state.bid[row, position], 0.0)
    _fit_tasks(system, state, row, position)


@inner
def _fit_tasks(system: System, state: State, row: int, position: int) -> None:
    """Find the tasks that each server could run for the user alone."""
    cpu = state.demand[row, position, CPU]
    memory = state.demand[row, position, MEMORY]
    fill(state.on_ap[row, position], 0.0)
    for server, ap in enumerate(system.server_ap):
        tasks = min(state.capacity[row, server, CPU] / cpu, state.capacity[row, server, MEMORY] / memory)
        state.on_server[row, position, server] = tasks
        state.on_ap[row, position, ap] += tasks


@inner
def _fade(system: System, users: Users, state: State, row: int, position: int, slot: int) -> None:
    """Gauss–Markov fading: h ← ρ h + √(1 − ρ²) × noise, where ρ is 0 in the slot of arrival."""
    job = state.seated[row, position] - 1
    coefficient = state.coefficient[row, position]
    if not system.fading:
        for ap in range(len(coefficient)):
            coefficient[ap, 0] = 1.0
            coefficient[ap, 1] = 0.0
        return
    kept = system.correlation if slot > users.slot[row, job] else 0.0
    fresh = math.sqrt(1 - kept * kept)
    key = users.key[row, job]
    for ap in range(len(coefficient)):
        real, imaginary = fading_noise(system.normals, key, slot * len(coefficient) + ap)
        coefficient[ap, 0] = kept * coefficient[ap, 0] + fresh * real
        coefficient[ap, 1] = kept * coefficient[ap, 1] + fresh * imaginary


@inner
def _measure(system: System, users: Users, state: State, row: int, position: int, slot: int) -> None:
    """The tasks that the user's links carry now, and its monopoly: the tasks that it could run alone."""
    job = state.seated[row, position] - 1
    coefficient = state.coefficient[row, position]
    scale = 1 / users.efficiency[row, job]
    monopoly = 0.0
    for ap in range(len(coefficient)):
        gain = system.gain_factor[row, slot, position, ap] if system.gain_factor.shape[1] else 1.0
        if system.path_loss:
            snr = users.link[row, job, ap] * (coefficient[ap, 0] ** 2 + coefficient[ap, 1] ** 2) * gain
            in_range = snr >= system.min_snr
            rate = math.log2(np.float32(1 + min(max(snr, system.min_snr), _MOST_SNR)))
        else:
            rate = _with_gain(users.link[row, job, ap], gain)
            in_range = rate >= _LEAST_RATE
        tasks = rate * scale * system.bandwidth[ap]
        state.on_link[row, position, ap] = tasks if in_range else 0.0
        state.bandwidth_demand[row, position, ap] = 1 / tasks if in_range else 0.0
        monopoly += min(state.on_link[row, position, ap], state.on_ap[row, position, ap])
    state.monopoly[row, position] = monopoly
    for server, ap in enumerate(system.server_ap):
        on_link = state.on_link[row, position, ap]
        state.alone[row, position, server] = min(state.on_server[row, position, server], on_link)


@inner
def _with_gain(rate: float, gain: float) -> float:
    """A drawn rate, once `gain` has multiplied the SNR that the rate stands for."""
    if gain == 1:
        return rate
    return math.log2(1 + gain * (2**rate - 1))


@kernel
def closing_figures(system: System, users: Users, state: State, rows: Ints) -> Floats:
    """For ended rows: the users who arrived, those still there, and the 95th percentile of their slots.

    An unfinished job counts with its age. Whoever came for the slot that is only observed does not count.
    """
    figures = np.zeros((3, len(rows)))
    arrived = figures[0]
    waiting = figures[1]
    percentile = figures[2]
    for index, row in enumerate(rows):
        times = state.times[row].copy()
        came = state.counts[row, at.ARRIVED]
        while came and users.slot[row, came - 1] == system.slots:
            came -= 1
        for job in range(state.counts[row, at.ADMITTED], came):
            waiting[index] += 1
            times[system.slots - users.slot[row, job]] += 1
        for job in state.seated[row]:
            if 0 < job <= came:
                waiting[index] += 1
                if system.finite:
                    times[system.slots - users.slot[row, job - 1]] += 1
        arrived[index] = came
        percentile[index] = _percentile_95(times, came)
    return figures


@inner
def _percentile_95(histogram: Ints, total: int) -> int:
    percentile = below = 0
    for value, count in enumerate(histogram):
        if 20 * below >= 19 * total:
            break
        percentile = value
        below += count
    return percentile
