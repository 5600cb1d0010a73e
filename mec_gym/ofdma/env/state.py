"""The arrays that the kernels of the OFDMA environments work on. Each has one row per environment."""

from typing import NamedTuple

from mec_gym.core.types import Floats, Floats32, Ints

# The columns of `State.totals`: sums over the slots so far.
REWARD, SHORTFALL_HZ, ENERGY_J, OFFLOADED_HZ, ARRIVED, SERVED, OVERFLOW = range(7)
TOTALS = 7


class System(NamedTuple):
    """The scenario as the kernels take it. Arrays are by device."""

    slots: int
    slot_s: float
    power_w: Floats
    capacitance: Floats
    nat_hz: Floats  # as in `Cell`
    max_cpu_hz: Floats
    local_hz: Floats  # a device's capacity when it offloads nothing
    mean_local_hz: float
    mean_required_hz: float
    server_hz: float  # with no disturbance
    share_hz: float  # a device's even share of the ceiling: the unit of capacity
    goal: int
    required_hz: Floats
    shortfall_penalty: float
    queued: bool
    slot_cycles: float  # that a device receives in a mean slot: the unit of backlog in the reward
    buffer_cycles: Floats
    overflow_slots: float  # the delay charged for work that overflows
    disturbed: bool  # the episode has a table of the server's capacity
    blurred: bool  # the reported gains can differ from the true ones


class Episode(NamedTuple):
    """All that the seed fixes. One slot lies past the end, to be observed only."""

    gain: Floats32  # (n, slots + 1, K, N), the true one: for the step and the bound alone
    mean_gain: Floats  # (n, K)
    arriving: Floats  # (n, slots + 1, K) cycles; no slots without queues
    reported_gain: Floats32  # what policies are told of `gain`; that very array unless it is blurred
    server_hz: Floats  # (n, slots + 1); no slots without a disturbance


class State(NamedTuple):
    """What a step changes. The first four are the `Allocation` of the last step."""

    owner: Ints
    tx_power_w: Floats
    local_hz: Floats
    remote_hz: Floats
    gain: Floats  # (n, K, N) as reported for the present slot
    backlog: Floats  # (n, K) cycles, with the present slot's arrivals, of which some may overflow
    own_reward: Floats  # (n, K) of the last step
    capacity_hz: Floats  # (n, K) summed over the slots so far
    totals: Floats  # (n, TOTALS)
    estimate_hz: Floats  # (n) a rough guess at the present slot's best total capacity
    server_hz: Floats  # (n) in the present slot
