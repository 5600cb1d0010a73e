"""`exchange`: a local search that moves and swaps subcarriers, from water-filling's owners.

Without queues it seeks the most capacity. With queues it seeks the least cost of the work that the slot
leaves, so that a device which can empty its queue stops competing. The search takes each device on its own,
so its answer is kept only if it is still better once the server is shared.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.heuristics.correction import corrections
from mec_gym.ofdma.allocators import check
from mec_gym.ofdma.allocators.frontier import Pool, depth_in, fill, local_hz, pool_all, pool_owned
from mec_gym.ofdma.allocators.power import split_power
from mec_gym.ofdma.allocators.waterfilling import Work, new_work
from mec_gym.ofdma.env.control import with_server
from mec_gym.ofdma.policies.constants import TRUST, Value, by_row, each_row, tunable
from mec_gym.ofdma.policies.rules import Cells, as_action, expected_gain, relative, slowness
from mec_gym.ofdma.problem import SUM, Cell, new_allocation

FEATURES = ("backlog", "need", "channel", "usual_channel", "spread", "all_backlog", "load")
_CORRECTION_SCALE = 2.0  # of the logarithm of a device's weight
_PASSES = 3
_ROUNDING = 1e-9
_TINY = 1e-30


class Costs(NamedTuple):
    """A device that lacks L Hz of its need costs weight · L · (1 + steepness · L)."""

    need_hz: Floats  # (n, K)
    weight: Floats  # (n, K)
    steepness: Floats  # (n), per Hz


class Search(NamedTuple):
    """Room for one row's search. `work.offered` gives a device a width of 1 on the subcarriers it owns."""

    work: Work
    cost: Floats  # K
    height: Floats  # K, of each device's water


def exchange(simulator: Cells, trust: Value = 1.0) -> BatchPolicy:
    """Water-filling, and then moves and swaps of subcarriers for as long as they add capacity."""
    equal = simulator.equal_weights
    scenario = simulator.scenario
    problem = simulator.problem(0)  # for its utility and requirements, which never change
    search = _new_search(simulator)

    def merit(capacity_hz: Floats) -> Floats:
        """The reward, up to its unit."""
        if scenario.utility == "maxmin":
            utility_hz = capacity_hz.min(axis=1)
        elif scenario.utility == "log":
            utility_hz = np.exp(np.log(np.maximum(capacity_hz, _TINY)).mean(axis=1))
        else:
            utility_hz = capacity_hz.mean(axis=1)
        penalty_hz = scenario.shortfall_penalty * check.shortfall(problem, capacity_hz).mean(axis=1)
        return np.asarray(utility_hz - penalty_hz)

    def act(observations: Floats32) -> Array:
        gain = expected_gain(simulator, trust)
        most_hz = simulator.state.server_hz[:, None] + simulator.system.local_hz
        costs = Costs(most_hz, equal, np.zeros(simulator.num_envs))
        start = simulator.choose_owners(equal, gain)
        found = _searched(simulator, gain, start, costs, search, share_server=True)
        merits = [merit(_capacities(simulator, owner, equal, gain)) for owner in (start, found)]
        owner = np.where((merits[1] > merits[0])[:, None], found, start)
        return as_action(simulator, owner, equal, gain)

    return act


def queue_exchange(
    simulator: Cells,
    gain_exponent: Value = 0.5,
    usual_exponent: Value = 1.0,
    steepness: Value = 1.0,
    trust: Value = 1.0,
    correction: Floats | None = None,
) -> BatchPolicy:
    """Max-weight, and then moves and swaps of subcarriers that lower the cost of the work left waiting."""
    system = simulator.system
    search = _new_search(simulator)
    steepness_per_hz = each_row(steepness, simulator.num_envs) / system.share_hz

    def cost(costs: Costs, capacity_hz: Floats) -> Floats:
        lacking = np.maximum(costs.need_hz - capacity_hz, 0.0)
        return np.asarray((costs.weight * lacking * (1 + by_row(costs.steepness) * lacking)).sum(axis=1))

    def act(observations: Floats32) -> Array:
        gain = expected_gain(simulator, trust)
        weight = slowness(simulator, gain, gain_exponent, usual_exponent)
        if correction is not None and correction.size:
            weight *= np.exp(
                _CORRECTION_SCALE * corrections(correction, _features(simulator, gain), 1)[..., 0]
            )
        costs = Costs(simulator.state.backlog / system.slot_s, weight, steepness_per_hz)
        urgency = relative(weight * simulator.state.backlog)
        start = simulator.choose_owners(urgency, gain)
        found = _searched(simulator, gain, start, costs, search, share_server=False)
        # Only `direct` control lets a policy say how a full server is shared.
        shares = urgency if simulator.scenario.control == "direct" else simulator.equal_weights
        totals = [cost(costs, _capacities(simulator, owner, shares, gain)) for owner in (start, found)]
        owner = np.where((totals[1] < totals[0])[:, None], found, start)
        return as_action(simulator, owner, shares, gain)

    return act


EXCHANGE = tunable(exchange, {"trust": TRUST}, generations=12)
QUEUE_EXCHANGE = tunable(
    queue_exchange,
    {
        "gain_exponent": Constant(0.5, -1.0, 3.0),
        "usual_exponent": Constant(1.0, -1.0, 3.0),
        "steepness": Constant(1.0, 0.0, 8.0),
        "trust": TRUST,
    },
    features=FEATURES,
    generations=30,
    correction_generations=120,
)


def _features(simulator: Cells, gain: Floats) -> Floats:
    """(n, K, `FEATURES`): what the correction is shown of each device."""
    system = simulator.system
    usual = simulator.episode.mean_gain
    best = gain.max(axis=2)
    need_hz = simulator.state.backlog / system.slot_s
    features = {
        "backlog": _against(need_hz, system.share_hz),
        "need": _against(need_hz, system.nat_hz * np.log1p(system.power_w * best)),
        "channel": _against(best, 2 * usual),
        "usual_channel": _against(system.nat_hz * np.log1p(system.power_w * usual), 0.4 * system.share_hz),
        "spread": _against(gain.mean(axis=2), 0.5 * best),
        "all_backlog": _against(need_hz.mean(axis=1, keepdims=True), 0.5 * system.share_hz),
        "load": _against(system.slot_cycles / system.slot_s, 0.35 * system.share_hz),
    }
    return np.stack(np.broadcast_arrays(*(features[name] for name in FEATURES)), axis=2)


def _against(value: Value, usual: Value) -> Value:
    """Close to 1.5 · ln(value / usual) where they are alike, and never beyond ±3."""
    return 3 * (value - usual) / (value + usual + _TINY)


def _capacities(simulator: Cells, owner: Ints, weights: Floats, gain: Floats) -> Floats:
    allocation = new_allocation(*gain.shape)
    simulator.set_power(owner, weights, allocation, gain)
    return allocation.local_hz + allocation.remote_hz


def _new_search(simulator: Cells) -> Search:
    devices = simulator.scenario.devices
    return Search(new_work(devices, simulator.scenario.subcarriers), np.empty(devices), np.empty(devices))


def _searched(
    simulator: Cells, gain: Floats, start: Ints, costs: Costs, search: Search, share_server: bool
) -> Ints:
    """With `share_server`, an offloaded hertz is worth less by the server's price under `start`."""
    owner = start.copy()
    cell = simulator.cell._replace(goal=SUM, required_hz=np.zeros(gain.shape[1]))
    server_hz = simulator.state.server_hz
    _search_rows(cell, server_hz, gain, simulator.out.end, costs, share_server, search, owner)
    return owner


@inner
def _search_rows(
    cell: Cell,
    server_hz: Floats,
    gain: Floats,
    skip: Array,
    costs: Costs,
    share_server: bool,
    search: Search,
    owner: Ints,
) -> None:
    work = search.work
    for row in range(len(gain)):
        if skip[row] or server_hz[row] == 0:
            continue
        worth = 1.0
        if share_server:
            pool_owned(gain[row], owner[row], work.owned)
            present = with_server(cell, server_hz[row])
            worth -= split_power(present, costs.weight[row], work.owned, work.split, work.tx_power_w)
        if worth > 0:
            _search(cell, gain[row], costs, row, worth, search, owner[row])


@inner
def _search(
    cell: Cell, gain: Floats, costs: Costs, row: int, worth: float, search: Search, owner: Ints
) -> None:
    """Each device that lacks capacity tries to take each subcarrier that it would put power on."""
    pool = search.work.offered
    pool_all(gain, pool)
    for device in range(len(gain)):
        for entry in range(pool.first[device], pool.first[device + 1]):
            search.work.entry[device, pool.subcarrier[entry]] = entry
            pool.width[entry] = 1.0 if owner[pool.subcarrier[entry]] == device else 0.0
        search.cost[device], search.height[device] = _assess(cell, pool, costs, row, device, worth)
    for _ in range(_PASSES):
        improved = False
        for taker in range(len(gain)):
            for entry in range(pool.first[taker], pool.first[taker + 1]):
                if search.cost[taker] == 0 or pool.floor[entry] >= search.height[taker]:
                    break
                wanted = pool.subcarrier[entry]
                if owner[wanted] != taker and _take(cell, costs, row, worth, search, owner, taker, wanted):
                    improved = True
        if not improved:
            break


@inner
def _take(
    cell: Cell, costs: Costs, row: int, worth: float, search: Search, owner: Ints, taker: int, wanted: int
) -> bool:
    """Take a subcarrier, for nothing or for one of the taker's own, if that lowers the two devices' cost."""
    pool = search.work.offered
    giver = owner[wanted]
    before = search.cost[taker] + search.cost[giver]
    _hand_over(search.work, owner, wanted, taker)
    for returned in range(-1, len(owner)):  # -1: nothing
        if returned >= 0:
            if returned == wanted or owner[returned] != taker:
                continue
            _hand_over(search.work, owner, returned, giver)
        taker_cost, taker_height = _assess(cell, pool, costs, row, taker, worth)
        giver_cost, giver_height = _assess(cell, pool, costs, row, giver, worth)
        if taker_cost + giver_cost < before * (1 - _ROUNDING):
            search.cost[taker] = taker_cost
            search.cost[giver] = giver_cost
            search.height[taker] = taker_height
            search.height[giver] = giver_height
            return True
        if returned >= 0:
            _hand_over(search.work, owner, returned, taker)
    _hand_over(search.work, owner, wanted, giver)
    return False


@inner
def _hand_over(work: Work, owner: Ints, subcarrier: int, device: int) -> None:
    work.offered.width[work.entry[owner[subcarrier], subcarrier]] = 0.0
    work.offered.width[work.entry[device, subcarrier]] = 1.0
    owner[subcarrier] = device


@inner
def _assess(cell: Cell, pool: Pool, costs: Costs, row: int, device: int, worth: float) -> tuple[float, float]:
    """The device's cost on its best split of power, and the floor below which it would use a subcarrier."""
    level = fill(cell, pool, device, worth)
    nats = 0.0
    for entry in range(pool.first[device], level.top + 1):
        if pool.width[entry] > 0:
            nats += math.log1p(depth_in(pool, level, entry) / pool.floor[entry])
    capacity_hz = local_hz(cell, device, level) + worth * cell.nat_hz[device] * nats
    lacking = max(costs.need_hz[row, device] - capacity_hz, 0.0)
    cost = costs.weight[row, device] * lacking * (1 + costs.steepness[row] * lacking)
    return cost, level.height if nats > 0 else np.inf
