"""The arrays that the kernels work on, and the queues.

Shapes name n rows of the batch, D devices, S servers and K links of each device. A device's options are
its actions: 0 is its CPU, and option j uses its link j − 1. A device gets at most one task in a slot, so
a task is the index `(row, slot of arrival, device)` into the tables of tasks.
"""

import math
from typing import NamedTuple

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats, Floats32, Ints

Task = tuple[int, int, int]

# A device's queues. The one at a server has the number of its option, from 1 to K.
CPU = 0
UPLOAD = -1  # the last in `State.head`
NOWHERE = -2  # the queue of a task that has not arrived, or has ended
EMPTY = -1  # the head of an empty queue
ROUNDING = 1 + 1e-9  # work that fills its slots exactly must not spill into one more


class System(NamedTuple):
    """What holds for all rows."""

    slots: int
    slot_s: float
    longest_deadline: int  # in slots
    drop_cost: float
    energy_weight: float
    shared_band: bool  # False: every sender gets `uplink_bps`
    uplink_bps: float
    bandwidth_hz: Floats  # (S)
    tx_power_w: Floats  # (D)
    correlation: float  # of a fading coefficient from slot to slot
    task_chance: float
    load: float


class Episode(NamedTuple):
    """All that the seed fixes, except the true channel, which policies must not see.

    A table over time holds a single slot if it never changes: index it with `at`.
    """

    deadline: Array  # (n, slots + 1, D) in slots; 0 where no task arrives
    bits: Floats  # (n, slots + 1, D)
    cycles_per_bit: Floats  # (n, slots + 1, D)
    cpu_hz: Floats  # (n, D)
    cycle_j: Floats  # (n, D): the energy of one cycle
    server: Ints  # (n, D, K) at the end of each link
    server_hz: Floats  # (n, time, S)
    reported_snr: Floats32  # (n, time, D, K) over the server's whole band
    mean_snr: Floats32  # (n, time, D, K): that, without fading, conditions and errors
    device_m: Floats  # (n, time, D, 2)
    server_m: Floats  # (n, S, 2)
    surplus: Ints  # (n): a trace's jobs that found every device taken


class State(NamedTuple):
    """What a step changes. Each task has its own entry, so no queue can overflow."""

    queue: Array  # (n, slots + 1, D) that the task is in
    left: Floats  # (n, slots + 1, D): its bits in the upload queue, and its cycles in any other
    option: Array  # (n, slots + 1, D) that was chosen for it
    delay: Array  # (n, slots + 1, D) in slots; 0 unless it has finished
    energy_j: Floats  # (n, slots + 1, D)
    head: Ints  # (n, D, K + 2): the slot in which each queue's first task arrived
    delivered: Ints  # (n, D): the option of the upload that ended in the last slot, or 0
    cost: Floats  # (n, D) of the last step


@inner
def at(table: Array, slot: int) -> int:
    """The index of a slot in a table over time, whose last entry holds from then on."""
    return int(min(slot, table.shape[1] - 1))


@inner
def cycles_of(episode: Episode, task: Task) -> float:
    """All the cycles that a task needs."""
    return float(episode.bits[task] * episode.cycles_per_bit[task])


@inner
def whole_slots(work: float, per_slot: float) -> float:
    """The slots that some work takes. It is huge, and still finite, on a server that is down."""
    return float(math.ceil(min(work / max(per_slot * ROUNDING, 1e-30), 1e9)))


@inner
def rate_bps(system: System, server: int, snr: float, senders: float) -> float:
    """A sender's rate. With 1/n of the band it has 1/n of the noise, and so n times the `snr`."""
    if not system.shared_band:
        return system.uplink_bps
    return float(system.bandwidth_hz[server] / senders * math.log1p(senders * snr) / math.log(2))


@inner
def recent_slots(system: System, slot: int) -> tuple[int, int]:
    """The range of the slots whose tasks can still be queued in `slot`."""
    return max(slot - system.longest_deadline + 1, 0), min(slot + 1, system.slots)


@inner
def join(state: State, task: Task, queue: int, work: float) -> None:
    """Put a task at the end of one of its device's queues."""
    row, arrival, device = task
    state.queue[task] = queue
    state.left[task] = work
    if state.head[row, device, queue] == EMPTY:
        state.head[row, device, queue] = arrival


@inner
def leave(state: State, task: Task, slot: int) -> None:
    """Take a task out of its queue. Tasks never overtake, so the next head is the next to have arrived."""
    row, arrival, device = task
    queue = state.queue[task]
    state.queue[task] = NOWHERE
    if state.head[row, device, queue] != arrival:
        return
    state.head[row, device, queue] = EMPTY
    for later in range(arrival + 1, min(slot + 1, state.queue.shape[1])):
        if state.queue[row, later, device] == queue:
            state.head[row, device, queue] = later
            return


@inner
def is_sharing(state: State, row: int, device: int, option: int) -> bool:
    """Whether the device's queue at a server takes a share. A task dropped as it was delivered counts."""
    return bool(state.head[row, device, option] != EMPTY or state.delivered[row, device] == option)


@inner
def sending_option(state: State, row: int, device: int) -> int:
    """The option of the head of the device's upload queue, or 0 if that is empty."""
    arrival = state.head[row, device, UPLOAD]
    if arrival == EMPTY:
        return 0
    return int(state.option[row, arrival, device])


@inner
def count_sharers(episode: Episode, state: State, row: int, sharers: Floats) -> None:
    """Fill in how many queues share each server."""
    sharers[:] = 0
    for device in range(episode.server.shape[1]):
        for link, server in enumerate(episode.server[row, device]):
            if is_sharing(state, row, device, link + 1):
                sharers[server] += 1


@inner
def count_senders(episode: Episode, state: State, row: int, senders: Floats) -> None:
    """Fill in how many devices send to each server."""
    senders[:] = 0
    for device in range(episode.server.shape[1]):
        option = sending_option(state, row, device)
        if option > 0:
            senders[episode.server[row, device, option - 1]] += 1
