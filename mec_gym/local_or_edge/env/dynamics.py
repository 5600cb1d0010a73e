"""The model. `step` is its five lines, and each has a function below. `state.py` describes the arrays."""

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import TERMINATED, Output, begin_step
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.local_or_edge.env.state import (
    CPU,
    EMPTY,
    NOWHERE,
    ROUNDING,
    UPLOAD,
    Episode,
    State,
    System,
    Task,
    at,
    count_senders,
    count_sharers,
    cycles_of,
    join,
    leave,
    rate_bps,
    recent_slots,
)


@inner
def step(
    system: System,
    episode: Episode,
    snr: Floats32,
    state: State,
    out: Output,
    row: int,
    action: Ints,
    counts: Floats,
) -> None:
    """Play a row's slot. `snr` is the true channel, and `counts` is room for a number for each server."""
    state.cost[row] = 0.0
    if not begin_step(out, row):
        return
    present = out.steps[row] - 1
    last = present
    if out.steps[row] == system.slots:  # the last step plays what is still queued to its end
        last += system.longest_deadline - 1
        out.end[row] = TERMINATED

    queue_new_tasks(episode, state, row, present, action)  # 1
    for slot in range(present, last + 1):
        run_servers(system, episode, state, row, slot, counts)  # 2
        run_cpus(system, episode, state, row, slot)  # 3
        send_uploads(system, episode, snr, state, row, slot, counts)  # 4
        drop_late_tasks(system, episode, state, row, slot)  # 5

    out.reward[row] = -state.cost[row].sum()
    out.offset[row] = -_least_delays_s(system, episode, snr, row, present)


@inner
def queue_new_tasks(episode: Episode, state: State, row: int, slot: int, action: Ints) -> None:
    """1. New tasks join their CPU or upload queue."""
    for device, option in enumerate(action):
        task = (row, slot, device)
        if episode.deadline[task] == 0:
            continue
        state.option[task] = option
        if option == CPU:
            join(state, task, CPU, cycles_of(episode, task))
        else:
            join(state, task, UPLOAD, episode.bits[task])


@inner
def run_servers(system: System, episode: Episode, state: State, row: int, slot: int, sharers: Floats) -> None:
    """2. Each server divides its cycles equally among its non-empty queues."""
    server_hz = episode.server_hz[row, at(episode.server_hz, slot)]
    count_sharers(episode, state, row, sharers)
    for device in range(state.head.shape[1]):
        for link, arrival in enumerate(state.head[row, device, 1:UPLOAD]):
            if arrival == EMPTY:
                continue
            task = (row, arrival, device)
            server = episode.server[row, device, link]
            _serve(state, task, server_hz[server] * system.slot_s / sharers[server])
            if state.left[task] == 0:
                _finish(system, state, task, slot)


@inner
def run_cpus(system: System, episode: Episode, state: State, row: int, slot: int) -> None:
    """3. Each CPU runs the head of its queue, and spends energy on each cycle."""
    for device, cpu_hz in enumerate(episode.cpu_hz[row]):
        arrival = state.head[row, device, CPU]
        if arrival == EMPTY:
            continue
        task = (row, arrival, device)
        cycles = _serve(state, task, cpu_hz * system.slot_s)
        _spend(system, state, task, cycles * episode.cycle_j[row, device])
        if state.left[task] == 0:
            _finish(system, state, task, slot)


@inner
def send_uploads(
    system: System, episode: Episode, snr: Floats32, state: State, row: int, slot: int, senders: Floats
) -> None:
    """4. Each upload queue sends its head. A task that has been sent joins its queue at the server."""
    count_senders(episode, state, row, senders)
    state.delivered[row] = 0
    for device, power_w in enumerate(system.tx_power_w):
        arrival = state.head[row, device, UPLOAD]
        if arrival == EMPTY:
            continue
        task = (row, arrival, device)
        option = state.option[task]
        server = episode.server[row, device, option - 1]
        rate = rate_bps(system, server, snr[row, at(snr, slot), device, option - 1], senders[server])
        bits = _serve(state, task, rate * system.slot_s)
        _spend(system, state, task, power_w * bits / rate)
        if state.left[task] == 0:
            leave(state, task, slot)
            join(state, task, option, cycles_of(episode, task))
            state.delivered[row, device] = option


@inner
def drop_late_tasks(system: System, episode: Episode, state: State, row: int, slot: int) -> None:
    """5. A task whose deadline slot ends unfinished is dropped. Every other pays for the slot."""
    first, end = recent_slots(system, slot)
    for arrival in range(first, end):
        age = slot - arrival
        for device, queue in enumerate(state.queue[row, arrival]):
            if queue == NOWHERE:
                continue
            task = (row, arrival, device)
            if age + 1 < episode.deadline[task]:
                state.cost[row, device] += system.slot_s
            else:
                paid = age * system.slot_s
                state.cost[row, device] += system.drop_cost - paid
                leave(state, task, slot)


@inner
def _serve(state: State, task: Task, offered: float) -> float:
    """Do up to `offered` of a task's work, and return what was done. The rest of the offer is lost."""
    done = offered
    if state.left[task] <= offered * ROUNDING:
        done = state.left[task]
    state.left[task] -= done
    return done


@inner
def _spend(system: System, state: State, task: Task, joules: float) -> None:
    row, _, device = task
    state.energy_j[task] += joules
    state.cost[row, device] += system.energy_weight * joules


@inner
def _finish(system: System, state: State, task: Task, slot: int) -> None:
    row, arrival, device = task
    state.delay[task] = slot - arrival + 1
    state.cost[row, device] += system.slot_s
    leave(state, task, slot)


@inner
def _least_delays_s(system: System, episode: Episode, snr: Floats32, row: int, slot: int) -> float:
    """About what the slot's new tasks would cost in an idle system. No action changes it."""
    server_hz = episode.server_hz[row, at(episode.server_hz, slot)]
    total = 0.0
    for device, cpu_hz in enumerate(episode.cpu_hz[row]):
        task = (row, slot, device)
        if episode.deadline[task] == 0:
            continue
        cycles = cycles_of(episode, task)
        least_s = cycles / cpu_hz
        for link, server in enumerate(episode.server[row, device]):
            rate = rate_bps(system, server, snr[row, at(snr, slot), device, link], 1.0)
            least_s = min(least_s, episode.bits[task] / rate + cycles / max(server_hz[server], 1.0))
        total += min(least_s + system.slot_s, system.drop_cost)
    return total
