"""The heuristics of `OFDMADeadline-v0`. Most choose each device's budget, which water-filling splits."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Tunable
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.ofdma.allocators.bids import as_bids
from mec_gym.ofdma.allocators.frontier import pool_owned
from mec_gym.ofdma.allocators.power import LOCAL, split_power
from mec_gym.ofdma.allocators.waterfilling import Work, new_work
from mec_gym.ofdma.deadline.control import GIVE_UP, POWER
from mec_gym.ofdma.deadline.simulator import DeadlineSimulator
from mec_gym.ofdma.deadline.state import State
from mec_gym.ofdma.env.control import with_server
from mec_gym.ofdma.policies.constants import TRUST, Value, by_row, each_row, tunable
from mec_gym.ofdma.policies.pricing import Features, set_budgets
from mec_gym.ofdma.problem import MIN_POWER, Cell, new_allocation


class Pricing(NamedTuple):
    """A device spends power while a joule buys more cycles than level × scarcity / weight^pull.

    The level is in the cycles that a joule buys at the device's mean gain, to the power `relative`. Scarcity
    is (1 + reserve − charge)^thrift × load^crowding, less the share `optimism` while the harvest is on. The
    weight is Σ work^size / slots left^haste, over the device's jobs.
    """

    level: float
    relative: float
    pull: float
    reserve: float
    thrift: float
    crowding: float
    haste: float = 0.0
    size: float = 1.0
    reach: float = math.inf  # a job is given up if it needs this many times what the device can do in time
    optimism: float = 0.0
    trust: float = 1.0  # in the reported gains, against the mean gain


# The declared values, which fitting starts from.
ACTION_SHARE = 0.3
CONSTANT_SHARE = 0.3
LOCAL_SHARE = 0.3
OFFLOAD_SHARE = 0.6
TIME_MARGIN = 1.3  # on the speed that the deadlines need
LYAPUNOV = Pricing(2.12, 0.4, 0.23, 0.21, 0.6, 0.42)
DEADLINE_PRICE = Pricing(0.99, 0.44, 0.28, 0.3, 0.7, 0.34, 1.68, 0.3, 0.52)


def waterfilling(simulator: DeadlineSimulator) -> BatchPolicy:
    """Water-filling, with all usable power for each device that has work."""
    return _policy(simulator, lambda actions: actions[..., POWER].fill(1.0))


def constant(simulator: DeadlineSimulator, share: Value = CONSTANT_SHARE) -> BatchPolicy:
    """Water-filling, with one tuned budget."""
    budget_w = by_row(share) * simulator.system.power_w
    return _policy(simulator, lambda actions: _ask(simulator, actions, budget_w))


def constant_action(simulator: DeadlineSimulator, share: Value = ACTION_SHARE) -> BatchPolicy:
    """The best constant action: one tuned share of the usable power, which falls with a low battery."""

    def decide(actions: Floats) -> None:
        actions[..., POWER] = 2 * by_row(share) - 1

    return _policy(simulator, decide)


def just_in_time(simulator: DeadlineSimulator, margin: Value = TIME_MARGIN) -> BatchPolicy:
    """The least power that gives each device the speed that its deadlines need, on water-filling's owners."""
    state = simulator.state
    cell = simulator.cell
    devices = simulator.scenario.devices
    full = new_allocation(*state.gain.shape)
    work = new_work(*state.gain.shape[1:])

    def decide(actions: Floats) -> None:
        rows = np.arange(simulator.num_envs)[:, None, None]
        slots = simulator.jobs.due[rows, state.job] - simulator.out.steps[rows] + 1
        waiting = np.arange(state.job.shape[2]) < state.queued[..., None]
        cycles_per_slot = np.where(waiting, state.left.cumsum(axis=2) / np.maximum(slots, 1), 0.0)
        needed = cycles_per_slot.max(axis=2) / simulator.system.slot_s
        actions[..., POWER] = 1.0
        budget_w = np.zeros(needed.shape)
        simulator.fill_budgets(actions, full)
        saving = cell._replace(
            power_w=simulator.system.power_w, goal=MIN_POWER, required_hz=np.zeros(devices)
        )
        _least_power(saving, state, full.owner, by_row(margin) * needed, simulator.out, work, budget_w)
        _ask(simulator, actions, budget_w)

    return _policy(simulator, decide)


@inner
def _least_power(
    cell: Cell, state: State, owner: Ints, needed_hz: Floats, out: Output, work: Work, budget_w: Floats
) -> None:
    for row in range(len(owner)):
        if out.end[row] == RUNNING:
            for device, needed in enumerate(needed_hz[row]):
                cell.required_hz[device] = needed
                work.value[device] = 1.0
            for subcarrier in range(len(work.tx_power_w)):
                work.tx_power_w[subcarrier] = 0.0
            pool_owned(state.gain[row], owner[row], work.owned)
            present = with_server(cell, state.server_hz[row])
            split_power(present, work.value, work.owned, work.split, work.tx_power_w)
            for device, capacitance in enumerate(cell.capacitance):
                budget_w[row, device] = capacitance * work.split[LOCAL, device] ** 2
            for subcarrier, device in enumerate(owner[row]):
                budget_w[row, device] += work.tx_power_w[subcarrier]


def lyapunov(
    simulator: DeadlineSimulator, pricing: Pricing = LYAPUNOV, correction: Floats | None = None
) -> BatchPolicy:
    """Drift plus penalty: backlog × capacity, against a price of energy that rises as the battery empties."""
    rows = simulator.num_envs
    pricings = np.zeros(rows, (np.record, [(name, np.float64) for name in Pricing._fields]))
    for name, value in pricing._asdict().items():
        pricings[name] = each_row(value, rows)
    weights = np.zeros((rows, 0)) if correction is None else correction
    gain = np.empty(simulator.scenario.subcarriers)

    def decide(actions: Floats) -> None:
        episode = simulator.episode
        known = simulator.system, simulator.cell, episode.mean_gain, episode.harvest_j, simulator.jobs
        set_budgets(*known, simulator.state, simulator.out, pricings, weights, gain, actions)

    return _policy(simulator, decide)


def deadline_price(simulator: DeadlineSimulator, pricing: Pricing = DEADLINE_PRICE) -> BatchPolicy:
    """Drift plus penalty with urgency in place of backlog, which gives up jobs that cannot be saved."""
    return lyapunov(simulator, pricing)


def local_only(simulator: DeadlineSimulator, share: Value = LOCAL_SHARE) -> BatchPolicy:
    """Every job on its device's CPU, with one tuned budget."""

    def act(observations: Floats32) -> Array:
        actions = np.full((simulator.num_envs, *(simulator.action_space.shape or ())), -1.0)
        _ask(simulator, actions, by_row(share) * simulator.system.power_w)
        return actions.astype(np.float32)

    return act


def offload_only(simulator: DeadlineSimulator, share: Value = OFFLOAD_SHARE) -> BatchPolicy:
    """Every job on the server: water-filling's subcarriers get all of one tuned budget."""
    split = constant(simulator, share)

    def act(observations: Floats32) -> Array:
        actions = split(observations)
        cpu = (1 + actions[..., :1]) / 2
        radio = (1 + actions[..., 2:]) / 2
        radio *= 1 + cpu / np.maximum(radio.sum(axis=2, keepdims=True), 1e-30)
        actions[..., POWER] = -1
        actions[..., 2:] = np.minimum(2 * radio - 1, 1)
        return actions

    return act


def _ask(simulator: DeadlineSimulator, actions: Floats, budget_w: Floats) -> None:
    actions[..., POWER] = 2 * np.minimum(budget_w / np.maximum(simulator.usable_w(), 1e-300), 1) - 1


def _policy(simulator: DeadlineSimulator, decide: Callable[[Floats], None]) -> BatchPolicy:
    """`decide` fills `budgets` actions. Under `direct` control, they become bids for that allocation."""

    def act(observations: Floats32) -> Array:
        actions = np.full((*simulator.state.queued.shape, 2), -1.0)
        decide(actions)
        if not simulator.system.direct:
            return actions.astype(np.float32)
        allocation = new_allocation(*simulator.state.gain.shape)
        simulator.fill_budgets(actions, allocation)
        bids = as_bids(allocation, simulator.cell.capacitance, simulator.usable_w())
        return np.insert(bids, GIVE_UP, actions[..., GIVE_UP], axis=2)

    return act


def _share(value: float) -> dict[str, Constant]:
    return {"share": Constant(value, 0.01, 1.0)}


def _priced(start: Pricing, names: Sequence[str], **options: Any) -> Tunable:
    """The named fields of `start` are fitted, and the others stay as they are."""

    def rule(simulator: DeadlineSimulator, correction: Floats | None = None, **values: Any) -> BatchPolicy:
        return lyapunov(simulator, start._replace(**values), correction)

    constants = {name: Constant(getattr(start, name), *_RANGES[name]) for name in names}
    return tunable(rule, constants, **options)


_RANGES = {
    "level": (0.1, 4.0),
    "relative": (0.0, 1.2),
    "pull": (0.0, 1.0),
    "reserve": (0.01, 1.0),
    "thrift": (0.0, 2.0),
    "crowding": (-0.5, 1.5),
    "haste": (0.0, 3.0),
    "size": (-0.5, 1.5),
    "reach": (0.1, 1.5),
    "optimism": (-0.2, 0.8),
    "trust": (TRUST.low, TRUST.high),
}
_BLIND_TO_DEADLINES = ("level", "relative", "pull", "reserve", "thrift", "crowding", "optimism", "trust")
CONSTANT = tunable(constant, _share(CONSTANT_SHARE), generations=15)
CONSTANT_ACTION = tunable(constant_action, _share(ACTION_SHARE), generations=15)
JUST_IN_TIME = tunable(just_in_time, {"margin": Constant(TIME_MARGIN, 0.5, 4.0)}, generations=15)
BACKLOG_PRICING = _priced(LYAPUNOV, _BLIND_TO_DEADLINES, generations=60)
DEADLINE_PRICING = _priced(
    DEADLINE_PRICE,
    Pricing._fields,
    features=Features._fields,
    outputs=2,
    generations=150,
    correction_generations=400,
)
LOCAL_ONLY = tunable(local_only, _share(LOCAL_SHARE), generations=15)
OFFLOAD_ONLY = tunable(offload_only, _share(OFFLOAD_SHARE), generations=15)
