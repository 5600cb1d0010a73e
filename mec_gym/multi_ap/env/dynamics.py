"""The multi-AP kernel: one step allocates one slot."""

import math

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.buffers import TRUNCATED, Output, begin_step
from mec_gym.core.types import Floats, Ints
from mec_gym.multi_ap.allocators.program import fill, worst_envy
from mec_gym.multi_ap.env import state as at
from mec_gym.multi_ap.env.bidding import find_loads
from mec_gym.multi_ap.env.episode import fading_noise
from mec_gym.multi_ap.env.observation import observe
from mec_gym.multi_ap.env.state import CPU, LINK, MEMORY, Scratch, State, System, Users, list_seats

ENVY_PERIOD = 16  # slots between samples of envy, which costs half as much as the rest of a step
MAX_ENVY = 10.0  # a starved user's is infinite
ENVIOUS = 0.01  # less counts as none
_DONE = 1e-4  # of a slot's progress: so little work left is the rounding of an action


@inner
def step(
    system: System, users: Users, state: State, scratch: Scratch, out: Output, actions: Floats, features: bool
) -> None:
    """Allocate a slot in every running row. `actions` is (n, J, S): −1 asks for nothing and 1 for all."""
    for row in range(len(actions)):
        if begin_step(out, row):
            slot = out.steps[row] - 1
            allocate(system, state, scratch, row, actions[row])
            if slot % ENVY_PERIOD == 0:
                _sample_envy(system, state, scratch, row)
            _serve(system, users, state, scratch, out, row)
            present(system, users, state, scratch, out, row, features)
            if out.steps[row] == system.slots:
                out.end[row] = TRUNCATED


@inner
def allocate(system: System, state: State, scratch: Scratch, row: int, action: Floats) -> None:
    """Fill what seated users ask for, and each server's factor: 1 over the worst overload of its limits."""
    seats, servers = scratch.seats[: list_seats(state, scratch, row)], action.shape[1]
    for j in seats:
        for s in range(servers):
            scratch.asked[j, s] = (action[j, s] + 1) / 2 * state.alone[row, j, s]
    find_loads(system, state, scratch, row, seats)
    for s in range(servers):
        load = scratch.load[s]
        scratch.factor[s] = 1 / max(max(load[CPU], load[MEMORY]), max(load[LINK], 1.0))


@inner
def _serve(system: System, users: Users, state: State, scratch: Scratch, out: Output, row: int) -> None:
    """Run the tasks that `allocate` has granted, reward them, and let those leave who are done."""
    slot, totals, counts = out.steps[row] - 1, state.totals[row], state.counts[row]
    in_system = counts[at.SEATED] + counts[at.ARRIVED] - counts[at.ADMITTED]
    seats, served, logs, product = scratch.seats[: counts[at.SEATED]], 0, 0.0, 1.0
    for j in seats:
        served += state.monopoly[row, j] > 0
    for s, factor in enumerate(scratch.factor):
        for r in range(2):
            state.load[row, s, r] = factor * scratch.load[s, r]
            totals[at.CPU_USE + r] += state.load[row, s, r] * system.capacity[s, r]
        state.load[row, s, LINK] = factor * scratch.on_link[s]
        totals[at.LINK_USE] += state.load[row, s, LINK]
    fill(state.ratio[row], at.EMPTY)
    for j in seats:
        job, utility = state.seated[row, j], 0.0
        for s in range(len(scratch.factor)):
            state.tasks[row, j, s] = tasks = scratch.asked[j, s] * scratch.factor[s]
            utility += tasks
        ratio = utility * served / state.monopoly[row, j] if state.monopoly[row, j] > 0 else 1.0
        product *= ratio
        if not 1e-100 < product < 1e100:  # one logarithm serves many users
            logs, product = logs + np.log(product), 1.0
        state.ratio[row, j] = ratio
        progress = utility if system.finite else 1.0
        state.left[row, j] -= progress
        if state.left[row, j] <= _DONE * progress:
            state.seated[row, j] = 0
            counts[at.SEATED] -= 1
            counts[at.SERVED] += 1
            if system.finite:
                state.times[row, slot + 1 - users.slot[row, job - 1]] += 1
                _release(system, state, scratch, row, j, max(-state.left[row, j] / progress, 0.0))
    welfare = math.exp((logs + np.log(product)) / max(served, 1))
    totals[at.WELFARE] += welfare
    totals[at.IN_SYSTEM] += in_system
    out.reward[row] = -in_system if system.finite else welfare
    out.offset[row] = system.expected[row, slot] if system.finite else state.estimate[row]


@inner
def _release(system: System, state: State, scratch: Scratch, row: int, j: int, idle: float) -> None:
    """A job that ends within its slot does not use the `idle` part of its allocation."""
    for s, ap in enumerate(system.server_ap):
        tasks = idle * scratch.asked[j, s] * scratch.factor[s]
        state.totals[row, at.CPU_USE] -= tasks * state.demand[row, j, CPU]
        state.totals[row, at.MEMORY_USE] -= tasks * state.demand[row, j, MEMORY]
        state.totals[row, at.LINK_USE] -= tasks * state.bandwidth_demand[row, j, ap]


@inner
def _sample_envy(system: System, state: State, scratch: Scratch, row: int) -> None:
    for j, job in enumerate(state.seated[row]):
        scratch.monopoly[j] = state.monopoly[row, j] if job else 0.0
        if job:
            for ap, need in enumerate(state.bandwidth_demand[row, j]):
                scratch.at_ap[j, ap], scratch.bandwidth_demand[j, ap] = 0.0, need if need > 0 else np.inf
            for s, ap in enumerate(system.server_ap):
                scratch.at_ap[j, ap] += scratch.asked[j, s] * scratch.factor[s]
    envy = worst_envy(state.demand[row], scratch.bandwidth_demand, scratch.at_ap, scratch.monopoly)
    state.totals[row, at.ENVY] += min(envy, MAX_ENVY)
    state.totals[row, at.ENVIOUS] += envy > ENVIOUS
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
    """Give free seats to the earliest of those who wait, and fade every seated user's links."""
    counts = state.counts[row]
    while users.slot[row, counts[at.ARRIVED]] <= slot:
        counts[at.ARRIVED] += 1
    if counts[at.ADMITTED] < counts[at.ARRIVED]:
        for j in range(state.seated.shape[1]):
            if not state.seated[row, j] and counts[at.ADMITTED] < counts[at.ARRIVED]:
                _seat(system, users, state, row, j, counts[at.ADMITTED])
                for waited in range(users.slot[row, counts[at.ADMITTED]], slot):  # its links faded meanwhile
                    _fade(system, users, state, row, j, waited)
                counts[at.ADMITTED] += 1
                counts[at.SEATED] += 1
    seats = scratch.seats[: list_seats(state, scratch, row)]
    for j in seats:
        _fade(system, users, state, row, j, slot)
    for j in seats:
        _measure(system, users, state, row, j)
    if not system.finite:  # nobody waits
        counts[at.ADMITTED] = counts[at.ARRIVED]


@inner
def _seat(system: System, users: Users, state: State, row: int, j: int, job: int) -> None:
    cpu, memory = users.demand[row, job, CPU], users.demand[row, job, MEMORY]
    state.seated[row, j], state.left[row, j] = job + 1, users.size[row, job]
    state.demand[row, j, CPU], state.demand[row, j, MEMORY] = cpu, memory
    fill(state.on_ap[row, j], 0.0)
    fill(state.bid[row, j], 0.0)
    for s, ap in enumerate(system.server_ap):
        state.on_server[row, j, s] = min(system.capacity[s, CPU] / cpu, system.capacity[s, MEMORY] / memory)
        state.on_ap[row, j, ap] += state.on_server[row, j, s]


@inner
def _fade(system: System, users: Users, state: State, row: int, j: int, slot: int) -> None:
    job, coefficient = state.seated[row, j] - 1, state.coefficient[row, j]
    kept = system.correlation if slot > users.slot[row, job] else 0.0
    fresh, key = math.sqrt(1 - kept * kept), users.key[row, job]
    for ap in range(len(coefficient)):
        real, imaginary = fading_noise(system.normals, key, slot * len(coefficient) + ap)
        coefficient[ap, 0] = kept * coefficient[ap, 0] + fresh * real
        coefficient[ap, 1] = kept * coefficient[ap, 1] + fresh * imaginary


@inner
def _measure(system: System, users: Users, state: State, row: int, j: int) -> None:
    """What the user's links carry now, and so its monopoly."""
    job, coefficient = state.seated[row, j] - 1, state.coefficient[row, j]
    scale, monopoly = 1 / users.efficiency[row, job], 0.0
    for ap in range(len(coefficient)):
        rate, reached = users.link[row, job, ap], 1.0
        if system.fading:  # with no branch on the range, which could not be predicted
            snr = rate * (coefficient[ap, 0] ** 2 + coefficient[ap, 1] ** 2)
            rate, reached = math.log2(np.float32(1 + max(snr, system.min_snr))), 1.0 * (snr >= system.min_snr)
        tasks = rate * scale * system.bandwidth[ap]
        state.on_link[row, j, ap], state.bandwidth_demand[row, j, ap] = reached * tasks, reached / tasks
        monopoly += min(reached * tasks, state.on_ap[row, j, ap])
    state.monopoly[row, j] = monopoly
    for s, ap in enumerate(system.server_ap):
        state.alone[row, j, s] = min(state.on_server[row, j, s], state.on_link[row, j, ap])


@kernel
def closing_figures(system: System, users: Users, state: State, rows: Ints) -> Floats:
    """For ended rows: the users who arrived, those still there, and the 95th percentile of their slots.

    An unfinished job counts with its age. Whoever came for the slot that is only observed does not count.
    """
    figures = np.zeros((3, len(rows)))
    arrived, waiting, percentile = figures[0], figures[1], figures[2]
    for index, row in enumerate(rows):
        times, came = state.times[row].copy(), state.counts[row, at.ARRIVED]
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
        arrived[index], shorter = came, 0
        for slots, jobs in enumerate(times):
            if 20 * shorter < 19 * came:
                percentile[index], shorter = slots, shorter + jobs
    return figures
