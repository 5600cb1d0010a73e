"""The queues of one row, summed up. The observation shows these sums, and the baselines decide on them."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Floats
from mec_gym.local_or_edge.env.state import (
    CPU,
    NOWHERE,
    UPLOAD,
    Episode,
    State,
    System,
    Task,
    count_senders,
    count_sharers,
    cycles_of,
    is_sharing,
    recent_slots,
    sending_option,
    whole_slots,
)
from mec_gym.local_or_edge.scenario import LocalOrEdgeScenario


class Survey(NamedTuple):
    """How things stand at the start of a slot, before its new tasks are queued."""

    cpu_slots: Floats  # (D) until the CPU is free
    upload_deadline: Floats  # (D): slots until the last deadline in the upload queue
    tasks: Floats  # (D, 1 + K) that are queued for each option
    last_deadline: Floats  # (D, 1 + K): slots until the last deadline of those
    unsent_bits: Floats  # (D, K)
    own_cycles: Floats  # (D, K) that the device has at the server, or on their way to it
    backlog: Floats  # (S): those cycles, over all devices
    senders: Floats  # (S)
    sharers: Floats  # (S)


def new_survey(scenario: LocalOrEdgeScenario) -> Survey:
    """Room for one row."""
    links = (scenario.devices, scenario.links)
    options = (scenario.devices, 1 + scenario.links)
    return Survey(
        cpu_slots=np.zeros(scenario.devices),
        upload_deadline=np.zeros(scenario.devices),
        tasks=np.zeros(options),
        last_deadline=np.zeros(options),
        unsent_bits=np.zeros(links),
        own_cycles=np.zeros(links),
        backlog=np.zeros(scenario.servers),
        senders=np.zeros(scenario.servers),
        sharers=np.zeros(scenario.servers),
    )


@inner
def take_survey(system: System, episode: Episode, state: State, row: int, slot: int, survey: Survey) -> None:
    """Fill `survey` for a row."""
    count_senders(episode, state, row, survey.senders)
    count_sharers(episode, state, row, survey.sharers)
    survey.cpu_slots.fill(0)
    survey.upload_deadline.fill(0)
    survey.tasks.fill(0)
    survey.last_deadline.fill(0)
    survey.unsent_bits.fill(0)
    survey.own_cycles.fill(0)
    survey.backlog.fill(0)

    first, end = recent_slots(system, slot)
    for arrival in range(first, end):
        for device, queue in enumerate(state.queue[row, arrival]):
            if queue != NOWHERE:
                _add_task(system, episode, state, (row, arrival, device), slot, survey)


@inner
def _add_task(system: System, episode: Episode, state: State, task: Task, slot: int, survey: Survey) -> None:
    row, arrival, device = task
    option = state.option[task]
    slots_left = arrival + episode.deadline[task] - slot
    survey.tasks[device, option] += 1
    survey.last_deadline[device, option] = max(survey.last_deadline[device, option], slots_left)
    if option == CPU:
        start = survey.cpu_slots[device]
        done = start + whole_slots(state.left[task], episode.cpu_hz[row, device] * system.slot_s)
        survey.cpu_slots[device] = max(start, min(done, slots_left))  # a drop frees the CPU too
        return

    link = option - 1
    cycles = state.left[task]
    if state.queue[task] == UPLOAD:
        cycles = cycles_of(episode, task)
        survey.unsent_bits[device, link] += state.left[task]
        survey.upload_deadline[device] = max(survey.upload_deadline[device], slots_left)
    survey.own_cycles[device, link] += cycles
    survey.backlog[episode.server[row, device, link]] += cycles


@inner
def other_senders(episode: Episode, state: State, survey: Survey, row: int, device: int, link: int) -> float:
    """How many other devices send to the server of a link."""
    senders = float(survey.senders[episode.server[row, device, link]])
    if sending_option(state, row, device) == link + 1:
        return senders - 1
    return senders


@inner
def other_sharers(episode: Episode, state: State, survey: Survey, row: int, device: int, link: int) -> float:
    """How many other devices' queues share the server of a link."""
    sharers = float(survey.sharers[episode.server[row, device, link]])
    if is_sharing(state, row, device, link + 1):
        return sharers - 1
    return sharers
