"""`priced`: an online heuristic that charges each path for the capacity that it will block."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.offload.env.episode import Tasks
from mec_gym.offload.env.simulator import OffloadSimulator
from mec_gym.offload.env.state import State, System, present_capacity, shortage
from mec_gym.world.bookings import fits, mean_held, scarcity

_MARGIN = 0.25  # free capacity is fragmented, so a shortage begins before the batch outgrows it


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


# Fitted by differential evolution to 128 training episodes of each default scenario, and the steepnesses
# on a grid, from 0.4 to 1.3 times its load.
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


def priced(simulator: OffloadSimulator, prices: Prices | None = None) -> BatchPolicy:
    """The policy, with the prices fitted to the simulator's score unless others are given."""
    system = simulator.system
    if prices is None:
        prices = FAIR_PRICES if system.fair else TOTAL_COST_PRICES
    default = type(simulator.scenario).checked({})
    server_scarcity = scarcity(system.load, default.offered_load, prices.server_steepness)
    ap_scarcity = scarcity(system.connection_load, default.connection_load, prices.ap_steepness)
    at_load = prices._replace(
        server_level=prices.server_level * server_scarcity, ap_level=prices.ap_level * ap_scarcity
    )
    server_price = np.zeros(simulator.scenario.servers)

    def act(observations: Floats32) -> Ints:
        actions = np.zeros(simulator.num_envs, np.int64)
        _choose(system, simulator.tasks, simulator.state, simulator.out, at_load, server_price, actions)
        return actions

    return act


@inner
def _choose(
    system: System,
    tasks: Tasks,
    state: State,
    out: Output,
    prices: Prices,
    server_price: Floats,
    actions: Ints,
) -> None:
    for row, task in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        slot = tasks.slot[row, task]
        hold = tasks.hold[row, task]
        short = max(shortage(system, tasks, state, row, task) + _MARGIN, 0.0)
        expected = tasks.slot_floor[row, task] + prices.anticipation * short * system.reject_cost
        slack = (max(state.worst_cost[row], expected) - state.user_cost[row]) / tasks.share[row, task]
        harmless = tasks.floor[row, task] + slack
        scale = (1 + prices.crowding * short) * system.reject_cost * hold / system.hold_slots
        least = _price_servers(system, tasks, state, prices, row, task, scale, server_price)
        best = _weighted(prices, system.reject_cost, harmless)
        for ap, size in enumerate(system.ap_slots):
            link = tasks.delay[row, task, ap] + tasks.energy[row, task, ap]
            if state.ap_held[row, slot, ap] >= size or not _weighted(prices, link, harmless) + least < best:
                continue  # before its price is worked out, which takes most of the time
            share = (_booked(prices, state.ap_held[row], slot, hold, ap) + 1) / size
            ap_price = scale * prices.ap_level * _power(share, prices.ap_power)
            for server, price in enumerate(server_price):
                cost = _weighted(prices, link + system.access_cost[row, ap, server], harmless)
                charge = cost + ap_price + price
                if charge < best:
                    best = charge
                    actions[row] = 1 + ap * len(server_price) + server


@inner
def _power(share: float, power: float) -> float:
    return float(np.float32(share) ** np.float32(power))


@inner
def _weighted(prices: Prices, cost: float, harmless: float) -> float:
    """The cost, of which the `harmless` part, which raises no worst user cost, counts by `slack_weight`."""
    return cost - (1 - prices.slack_weight) * min(cost, harmless)


@inner
def _price_servers(
    system: System,
    tasks: Tasks,
    state: State,
    prices: Prices,
    row: int,
    task: int,
    scale: float,
    server_price: Floats,
) -> float:
    """Fill `server_price`, with inf where the task does not fit, and return the least."""
    slot = tasks.slot[row, task]
    hold = tasks.hold[row, task]
    demand = tasks.demand[row, task]
    least = np.inf
    for server in range(len(server_price)):
        size = present_capacity(system, tasks, row, task, server)
        server_price[server] = np.inf
        if fits(demand, size - state.server_held[row, slot, server]):
            share = (_booked(prices, state.server_held[row], slot, hold, server) + demand) / size
            server_price[server] = (
                scale * prices.server_level * demand / system.max_demand * _power(share, prices.server_power)
            )
            least = min(least, server_price[server])
    return least


@inner
def _booked(prices: Prices, held: Floats, slot: int, hold: int, node: int) -> float:
    return float(
        prices.foresight * mean_held(held[:, node], slot, hold) + (1 - prices.foresight) * held[slot, node]
    )
