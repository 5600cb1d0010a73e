"""The arrays that the deadline kernels work on. Each has one row per environment."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.ofdma.deadline.scenario import QUEUE_JOBS, DeadlineScenario
from mec_gym.ofdma.problem import new_allocation

SPENT_J, HARVESTED_J, SPILLED_J, GIVEN_UP = range(4)  # the columns of `State.totals`


class System(NamedTuple):
    """The scenario as the kernels take it. Arrays are by device."""

    slots: int
    slot_s: float
    power_w: Floats
    battery_j: Floats  # inf on mains power
    harvest_w: Floats
    harvest_switch: float
    energy_weight: float
    job_cycles: float
    device_rate: float  # mean jobs per device and slot
    mean_deadline: float
    direct: bool
    server_hz: float  # with no disturbance
    disturbed: bool  # the episode has a table of the server's capacity
    blurred: bool  # the reported gains can differ from the true ones


class Episode(NamedTuple):
    """What the seed fixes, beside the jobs. One slot lies past the end, to be observed only."""

    gain: Floats32  # (n, slots + 1, K, N), the true one: for the step and the bound alone
    mean_gain: Floats  # (n, K)
    harvest_j: Floats  # (n, slots + 1, K), which reaches the battery as its slot begins
    reported_gain: Floats32  # what policies are told of `gain`; that very array unless it is blurred
    server_hz: Floats  # (n, slots + 1); no slots without a disturbance


class Jobs(NamedTuple):
    """(n, job), in order of arrival. A last one never arrives."""

    slot: Ints
    device: Ints
    due: Ints  # the last slot in which it can be served
    cycles: Floats


class State(NamedTuple):
    """What a step changes. The first four are the `Allocation` of the last step."""

    owner: Ints
    tx_power_w: Floats
    local_hz: Floats
    remote_hz: Floats
    gain: Floats  # (n, K, N) as reported for the present slot
    queued: Ints  # (n, K) jobs
    job: Ints  # (n, K, QUEUE_JOBS) indices into `Jobs`, earliest deadline first
    left: Floats  # (n, K, QUEUE_JOBS) cycles
    refused: Ints  # (n, K) jobs of the present slot that found the queue full
    battery_j: Floats  # (n, K)
    seen: Ints  # (n) jobs that have arrived
    arrived: Ints  # (n, K)
    missed: Ints  # (n, K)
    delays: Ints  # (n, longest deadline + 1) finished jobs by their slots in the system
    own_reward: Floats  # (n, K) of the last step
    spent_j: Floats  # (n) in the last step
    totals: Floats  # (n, 4)
    server_hz: Floats  # (n) in the present slot


def new_state(scenario: DeadlineScenario, num_envs: int) -> State:
    """Empty queues."""
    each = (num_envs, scenario.devices)
    return State(
        *new_allocation(num_envs, scenario.devices, scenario.subcarriers),
        gain=np.zeros((*each, scenario.subcarriers)),
        queued=np.zeros(each, np.int64),
        job=np.zeros((*each, QUEUE_JOBS), np.int64),
        left=np.zeros((*each, QUEUE_JOBS)),
        refused=np.zeros(each, np.int64),
        battery_j=np.zeros(each),
        seen=np.zeros(num_envs, np.int64),
        arrived=np.zeros(each, np.int64),
        missed=np.zeros(each, np.int64),
        delays=np.zeros((num_envs, scenario.max_deadline_slots + 1), np.int64),
        own_reward=np.zeros(each),
        spent_j=np.zeros(num_envs),
        totals=np.zeros((num_envs, 4)),
        server_hz=np.full(num_envs, scenario.server_hz),
    )


@inner
def usable_w(system: System, state: State, row: int, device: int) -> float:
    """The power that the device can keep up for a slot."""
    return float(min(system.power_w[device], state.battery_j[row, device] / system.slot_s))


@inner
def charge(system: System, state: State, row: int, device: int) -> float:
    """The share of its battery that is full; 1 on mains power."""
    size = system.battery_j[device]
    return float(state.battery_j[row, device] / size) if size < np.inf else 1.0
