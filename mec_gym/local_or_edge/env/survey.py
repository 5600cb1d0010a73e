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
    unsent_bits: Floats  # (D, K)
    own_cycles: Floats  # (D, K) that the device has at the server, or on their way to it
    backlog: Floats  # (S): those cycles, over all devices
    senders: Floats  # (S)
    sharers: Floats  # (S)


def new_survey(scenario: LocalOrEdgeScenario) -> Survey:
    """Room for one row."""
    links = (scenario.devices, scenario.links)
    return Survey(
        cpu_slots=np.zeros(scenario.devices),
        upload_deadline=np.zeros(scenario.devices),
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
    survey.cpu_slots[:] = 0
    survey.upload_deadline[:] = 0
    survey.unsent_bits[:] = 0
    survey.own_cycles[:] = 0
    survey.backlog[:] = 0

    first, end = recent_slots(system, slot)
    for arrival in range(first, end):
        for device, cpu_hz in enumerate(episode.cpu_hz[row]):
            task = (row, arrival, device)
            queue = state.queue[task]
            if queue == NOWHERE:
                continue
            slots_left = arrival + episode.deadline[task] - slot
            if queue == CPU:
                start = survey.cpu_slots[device]
                done = start + whole_slots(state.left[task], cpu_hz * system.slot_s)
                survey.cpu_slots[device] = max(start, min(done, slots_left))  # a drop frees the CPU too
                continue
            link = state.option[task] - 1
            cycles = state.left[task]
            if queue == UPLOAD:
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
