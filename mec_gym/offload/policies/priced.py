"""`priced`: an online heuristic that charges each path for the capacity that it will block."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.heuristics.correction import correct
from mec_gym.offload.env.episode import Tasks
from mec_gym.offload.env.simulator import OffloadSimulator
from mec_gym.offload.env.state import State, System, present_capacity, shortage
from mec_gym.offload.policies.features import FEATURES, Situation, ap_features, server_features, situation
from mec_gym.world.bookings import fits, mean_held, scarcity

_CORRECTION_UNIT = 0.1  # of reject_cost, for a mean holding time
_SERVER, _AP = range(2)  # the correction's outputs


class Prices(NamedTuple):
    """A price is reject_cost × level × size of the task × (booked share, the task included)^power.

    The levels are those of the default load, and follow the load from there.
    """

    server_level: float
    server_power: float
    ap_level: float
    ap_power: float
    foresight: float  # weight of the share booked over the holding time, against the share booked now
    slack_weight: float  # what counts of a cost that does not raise the slot's worst user cost
    anticipation: float  # how much a shortage is expected to raise that worst cost, in rejections
    crowding: float  # how much a shortage raises the prices
    server_steepness: float = 0.0  # how fast the servers' prices fall as the load does
    ap_steepness: float = 0.0
    margin: float = 0.25  # free capacity is fragmented, so a shortage begins before the batch outgrows it
    hold_power: float = 1.0  # on the holding time in the size of the task


# Where fitting starts. The fitted values are in heuristics/stock.
TOTAL_COST_PRICES = Prices(
    server_level=0.43,
    server_power=0.22,
    ap_level=0.11,
    ap_power=3.54,
    foresight=0.48,
    slack_weight=1.0,
    anticipation=0.0,
    crowding=1.28,
    server_steepness=2.5,
    ap_steepness=1.0,
)
FAIR_PRICES = Prices(
    server_level=0.15,
    server_power=0.12,
    ap_level=0.04,
    ap_power=2.94,
    foresight=0.37,
    slack_weight=0.11,
    anticipation=0.84,
    crowding=0.66,
    server_steepness=1.5,
    ap_steepness=1.0,
)
_RANGES = {
    "server_level": (0.0, 1.5),
    "server_power": (0.0, 3.0),
    "ap_level": (0.0, 1.0),
    "ap_power": (0.0, 8.0),
    "foresight": (0.0, 1.0),
    "crowding": (0.0, 4.0),
    "server_steepness": (0.0, 6.0),
    "ap_steepness": (0.0, 6.0),
    "margin": (-0.5, 1.0),
    "hold_power": (0.5, 1.5),
}
_FAIR_RANGES = {
    **_RANGES,
    "server_level": (0.0, 0.6),
    "ap_level": (0.0, 0.3),
    "slack_weight": (0.0, 1.0),
    "anticipation": (0.0, 2.0),
}


def priced(simulator: OffloadSimulator, prices: Prices | None = None) -> BatchPolicy:
    """The policy with these prices, or else with those that are declared for the simulator's score."""
    if prices is None:
        prices = FAIR_PRICES if simulator.system.fair else TOTAL_COST_PRICES
    return _tunable(prices, _RANGES).with_values()(simulator)


def _tunable(declared: Prices, ranges: dict[str, tuple[float, float]]) -> Tunable:
    constants = {name: Constant(getattr(declared, name), *limits) for name, limits in ranges.items()}
    return Tunable(
        partial(_build, declared), constants, FEATURES, outputs=2, generations=60, correction_generations=300
    )


def _build(declared: Prices, simulator: OffloadSimulator, parameters: Parameters) -> BatchPolicy:
    system = simulator.system
    default = type(simulator.scenario).checked({})
    prices = np.array([declared] * simulator.num_envs, [(name, np.float64) for name in Prices._fields])
    for name in parameters.constants.dtype.names or ():
        prices[name] = parameters.constants[name]
    for row in prices:
        row["server_level"] *= scarcity(system.load, default.offered_load, row["server_steepness"])
        row["ap_level"] *= scarcity(system.connection_load, default.connection_load, row["ap_steepness"])
    prices = prices.view((np.record, prices.dtype))
    weights = parameters.weights
    server_price = np.zeros(simulator.scenario.servers)

    def act(observations: Floats32) -> Ints:
        actions = np.zeros(simulator.num_envs, np.int64)
        _act(system, simulator.tasks, simulator.state, simulator.out, prices, weights, server_price, actions)
        return actions

    return act


PRICED = _tunable(TOTAL_COST_PRICES, _RANGES)
FAIR_PRICED = _tunable(FAIR_PRICES, _FAIR_RANGES)


class _Quote(NamedTuple):
    """What the prices of all nodes have in common, for the task at hand."""

    weights: Floats  # of the correction
    situation: Situation  # zeros without a correction
    scale: float  # the price of a full node of level 1
    correction_scale: float


@inner
def _act(
    system: System,
    tasks: Tasks,
    state: State,
    out: Output,
    prices: Array,
    weights: Floats,
    server_price: Floats,
    actions: Ints,
) -> None:
    for row, task in enumerate(out.steps):
        if out.end[row] == RUNNING:
            actions[row] = _choose(system, tasks, state, row, task, prices[row], weights[row], server_price)


@inner
def _choose(
    system: System,
    tasks: Tasks,
    state: State,
    row: int,
    task: int,
    prices: Any,
    weights: Floats,
    server_price: Floats,
) -> int:
    """The action of least cost + price. `prices` is a record with the fields of `Prices`."""
    short = max(shortage(system, tasks, state, row, task) + prices.margin, 0.0)
    expected = tasks.slot_floor[row, task] + prices.anticipation * short * system.reject_cost
    slack = (max(state.worst_cost[row], expected) - state.user_cost[row]) / tasks.share[row, task]
    harmless = tasks.floor[row, task] + slack
    quote = _quote(system, tasks, state, row, task, prices, weights, short)
    least = np.inf
    for server in range(len(server_price)):
        server_price[server] = _server_price(system, tasks, state, row, task, server, prices, quote)
        least = min(least, server_price[server])
    action = 0
    best = _weighted(prices, system.reject_cost, harmless)
    for ap, size in enumerate(system.ap_slots):
        link = tasks.delay[row, task, ap] + tasks.energy[row, task, ap]
        full = state.ap_held[row, tasks.slot[row, task], ap] >= size
        if full or not _weighted(prices, link, harmless) + least < best:
            continue  # before its price is worked out, which takes most of the time
        ap_price = _ap_price(system, tasks, state, row, task, ap, prices, quote)
        for server, price in enumerate(server_price):
            cost = _weighted(prices, link + system.access_cost[row, ap, server], harmless)
            charge = cost + ap_price + price
            if charge < best:
                best = charge
                action = 1 + ap * len(server_price) + server
    return action


@inner
def _quote(
    system: System,
    tasks: Tasks,
    state: State,
    row: int,
    task: int,
    prices: Any,
    weights: Floats,
    short: float,
) -> _Quote:
    hold = tasks.hold[row, task]
    stay = hold / system.hold_slots
    scale = (1 + prices.crowding * short) * system.reject_cost * hold / system.hold_slots
    scale *= _power(stay, prices.hold_power - 1)
    seen = Situation(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    if len(weights):
        seen = situation(system, tasks, state, row, task)
    return _Quote(weights, seen, scale, _CORRECTION_UNIT * system.reject_cost * math.sqrt(stay))


@inner
def _server_price(
    system: System, tasks: Tasks, state: State, row: int, task: int, server: int, prices: Any, quote: _Quote
) -> float:
    """Infinite if the task does not fit."""
    slot = tasks.slot[row, task]
    demand = tasks.demand[row, task]
    size = present_capacity(system, tasks, row, task, server)
    if not fits(demand, size - state.server_held[row, slot, server]):
        return np.inf
    ahead = mean_held(state.server_held[row, :, server], slot, tasks.hold[row, task])
    share = (_booked(prices, ahead, state.server_held[row, slot, server]) + demand) / size
    price = (
        quote.scale * prices.server_level * demand / system.max_demand * _power(share, prices.server_power)
    )
    if len(quote.weights):
        node = server_features(system, tasks, state, row, task, server, ahead)
        price += quote.correction_scale * correct(quote.weights, quote.situation[:] + node[:], _SERVER)
    return float(max(price, 0.0))


@inner
def _ap_price(
    system: System, tasks: Tasks, state: State, row: int, task: int, ap: int, prices: Any, quote: _Quote
) -> float:
    slot = tasks.slot[row, task]
    ahead = mean_held(state.ap_held[row, :, ap], slot, tasks.hold[row, task])
    share = (_booked(prices, ahead, state.ap_held[row, slot, ap]) + 1) / system.ap_slots[ap]
    price = quote.scale * prices.ap_level * _power(share, prices.ap_power)
    if len(quote.weights):
        node = ap_features(system, tasks, state, row, task, ap, ahead)
        price += quote.correction_scale * correct(quote.weights, quote.situation[:] + node[:], _AP)
    return float(max(price, 0.0))


@inner
def _power(share: float, power: float) -> float:
    return float(np.float32(share) ** np.float32(power))


@inner
def _weighted(prices: Any, cost: float, harmless: float) -> float:
    """The cost, of which the `harmless` part, which raises no worst user cost, counts by `slack_weight`."""
    return float(cost - (1 - prices.slack_weight) * min(cost, harmless))


@inner
def _booked(prices: Any, ahead: float, now: float) -> float:
    return float(prices.foresight * ahead + (1 - prices.foresight) * now)
