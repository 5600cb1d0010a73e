"""The batched simulators of `OFDMA-v0` and `OFDMAQueue-v0`."""

import math
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from gymnasium import spaces

from mec_gym.core.agents import MultiAgent
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.ofdma.allocators import power
from mec_gym.ofdma.allocators.waterfilling import new_work
from mec_gym.ofdma.env import control, dynamics, raw, render
from mec_gym.ofdma.env.bound import slot_bounds
from mec_gym.ofdma.env.observation import make_layout, new_scratch
from mec_gym.ofdma.env.state import (
    ARRIVED,
    ENERGY_J,
    OFFLOADED_HZ,
    OVERFLOW,
    REWARD,
    SERVED,
    SHORTFALL_HZ,
    TOTALS,
    Episode,
    State,
    System,
)
from mec_gym.ofdma.problem import Allocation, Cell, OFDMAProblem, new_allocation
from mec_gym.ofdma.radio import Radio
from mec_gym.ofdma.scenario import CellScenario, OFDMAQueueScenario, OFDMAScenario
from mec_gym.world.arrivals import Arrivals

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

S = TypeVar("S", bound=CellScenario)
LEAST_WEIGHT = 1e-6  # the fair utilities need every weight positive
_SHARED_FIELDS = ("power_w", "capacitance", "cycles_per_bit", "max_cpu_hz", "bandwidth_hz")


class CellSimulator(Simulator[S], MultiAgent):
    """What both environments share: the fading, the three controls, and the figures of capacity."""

    state: State

    def __init__(self, scenario: S, num_envs: int, **queue_fields: Any) -> None:
        devices = scenario.devices
        subcarriers = scenario.subcarriers
        slots = scenario.slots
        self.raw = scenario.observation == "raw"
        lay_out = raw.make_layout if self.raw else make_layout
        layout = lay_out(devices, subcarriers, scenario.control)
        super().__init__(scenario, num_envs, layout, _action_space(scenario))
        self.cell = self._problem(np.zeros((devices, 1)), scenario.server_hz).cell()
        fields = {
            **dict.fromkeys(System._fields, 0.0),
            **dict(scenario),
            **self.cell._asdict(),
            "buffer_cycles": np.zeros(devices),
            "local_hz": scenario.local_speeds(),
            "mean_local_hz": scenario.local_hz,
            "mean_required_hz": math.fsum(self.cell.required_hz) / devices,
            "share_hz": scenario.ceiling_hz / devices,
            "disturbed": self.disturbed,
            "blurred": scenario.blurred,
            **queue_fields,
        }
        self.system = System._make(fields[name] for name in System._fields)
        self.radio = Radio(scenario)
        arriving = np.zeros((num_envs, slots + 1 if self.system.queued else 0, devices))
        self.episode = Episode(arriving=arriving, **self.radio.new_tables(num_envs))
        self.allocation = new_allocation(num_envs, devices, subcarriers)
        self.state = State(
            *self.allocation,
            gain=np.zeros((num_envs, devices, subcarriers)),
            backlog=np.zeros((num_envs, devices)),
            own_reward=np.zeros((num_envs, devices)),
            capacity_hz=np.zeros((num_envs, devices)),
            totals=np.zeros((num_envs, TOTALS)),
            estimate_hz=np.zeros(num_envs),
            server_hz=np.full(num_envs, scenario.server_hz),
        )
        self.equal_weights = np.ones((num_envs, devices))
        self._work = new_work(devices, subcarriers)
        self._scratch = new_scratch(devices, subcarriers)

    def draw(self, row: int, rng: np.random.Generator) -> None:
        episode = self.episode
        self.radio.draw(episode, row, rng, int(self.seeds[row]), self.conditions)
        self._draw_jobs(row, rng)
        dynamics.begin(self.system, episode, self.state, self.out, self._scratch, row, not self.raw)
        if self.raw:
            raw.observe(self.system, episode, self.state, self.out, row, row + 1)

    def _draw_jobs(self, row: int, rng: np.random.Generator) -> None:
        """Without queues there are none."""

    def advance(self, actions: Array) -> None:
        if self.scenario.control == "subcarriers":
            self.set_power(actions, self.equal_weights, self.allocation)
        elif self.scenario.control == "weights":
            weights = np.maximum((actions + 1) / 2, LEAST_WEIGHT)
            self.set_power(self.choose_owners(weights), weights, self.allocation)
        else:
            dynamics.grant_bids(self.system, self.state, self.out, actions)
        features = self.observing and not self.raw
        dynamics.step(self.system, self.episode, self.state, self.out, self._scratch, features)
        if self.observing and self.raw:
            raw.observe(self.system, self.episode, self.state, self.out, 0, self.num_envs)

    def choose_owners(self, weights: Floats, gain: Floats | None = None) -> Ints:
        """Water-filling's owners in each running row's present slot. `gain` stands in for the report."""
        state = self.state
        gain = state.gain if gain is None else gain
        owner = np.zeros((self.num_envs, self.scenario.subcarriers), np.int64)
        control.choose_owners(self.cell, state.server_hz, gain, weights, self.out.end, self._work, owner)
        return owner

    def set_power(
        self, owner: Ints, weights: Floats, allocation: Allocation, gain: Floats | None = None
    ) -> None:
        """Fill the running rows of `allocation` with the optimal power for these owners."""
        state = self.state
        gain = state.gain if gain is None else gain
        skip = self.out.end
        work = self._work
        if self.disturbed:
            control.set_power(self.cell, state.server_hz, gain, weights, owner, skip, work, allocation)
        else:  # all rows share one server, and a step is measurably quicker for that
            power.set_power(self.cell, gain, weights, owner, skip, work.owned, work.split, allocation)

    def agent_rewards(self, rows: int | slice) -> Floats:
        """Each device's own reward for the last step. Under a sum or a delay, their mean is the reward."""
        rewards: Floats = self.state.own_reward[rows].copy()
        return rewards

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        totals = self.state.totals[rows]
        slots = self.scenario.slots
        capacity = self.state.capacity_hz[rows] / slots
        total = capacity.sum(axis=1)
        squares = (capacity**2).sum(axis=1)
        return {
            "score": totals[:, REWARD] / slots,
            "capacity_ghz": total / 1e9,
            "jain_index": _ratio(total**2, self.scenario.devices * squares, 1.0),
            "shortfall_mhz": totals[:, SHORTFALL_HZ] / (slots * self.scenario.devices * 1e6),
            "energy_j": totals[:, ENERGY_J],
            "offloaded_share": _ratio(totals[:, OFFLOADED_HZ] / slots, total),
        }

    def problem(self, row: int) -> OFDMAProblem:
        return self._problem(self.state.gain[row], self.state.server_hz[row])

    def describe(self, row: int) -> str:
        return render.describe(render.look(self.system, self.episode, self.state, self.out, row))

    def picture(self, row: int, figure: "FigureBase") -> None:
        render.picture(render.look(self.system, self.episode, self.state, self.out, row), figure)

    def _problem(self, gain: Floats, server_hz: float) -> OFDMAProblem:
        fields = dict(self.scenario)
        shared = {
            name: fields[name] for name in (*_SHARED_FIELDS, "required_hz", "utility") if name in fields
        }
        return OFDMAProblem(gain=gain, server_hz=server_hz, **shared)


class OFDMASimulator(CellSimulator[OFDMAScenario]):
    """Devices share fading subcarriers and a server, and every slot stands alone.

    Reward: the mean, geometric mean or least capacity, less a penalty on the mean shortfall, over a device's
    even share of the ceiling. The episode is truncated after `slots` steps.
    """

    def __init__(self, scenario: OFDMAScenario, num_envs: int) -> None:
        super().__init__(scenario, num_envs, queued=False)

    def bound(self, row: int) -> float:
        gain = self.episode.gain[row, :-1].astype(np.float64)
        bounds = slot_bounds(self.cell, gain, self.radio.server_hz(self.episode, row))
        return float(bounds.mean() / self.system.share_hz)


class OFDMAQueueSimulator(CellSimulator[OFDMAQueueScenario]):
    """Jobs join a queue on each device, and its capacity drains it.

    Reward: minus the work left waiting after the slot, and a charge for any that overflows, over the mean
    work that arrives in a slot. The episode is truncated after `slots` steps.
    """

    def __init__(self, scenario: OFDMAQueueScenario, num_envs: int) -> None:
        super().__init__(
            scenario,
            num_envs,
            queued=True,
            slot_cycles=scenario.jobs_per_slot * scenario.job_cycles / scenario.devices,
            buffer_cycles=scenario.each("buffer_cycles"),
            overflow_slots=scenario.overflow_delay_s / scenario.slot_s,
        )
        self.arrivals = Arrivals(scenario, scenario.marks())

    def _draw_jobs(self, row: int, rng: np.random.Generator) -> None:
        scenario = self.scenario
        arriving = self.episode.arriving[row]
        slot, marks = self.arrivals.draw(rng, len(arriving), self.conditions)
        device_draw, size_draw = rng.random((2, len(slot)))
        device = marks["user"] % scenario.devices if "user" in marks else device_draw * scenario.devices
        factors = [marks[name] for name in ("cpu", "duration_s") if name in marks]
        size: Any = math.prod(factors) if factors else 0.5 + size_draw
        dynamics.add_up_jobs(slot, device, size, scenario.job_cycles, arriving)

    def bound(self, row: int) -> float:
        """The delay if each device had every subcarrier and the server to itself: no queue can be shorter."""
        scenario = self.scenario
        arriving = self.episode.arriving[row, :-1]
        alone_hz = [self._capacity_alone_hz(row, device) for device in range(scenario.devices)]
        served = np.column_stack(alone_hz) * scenario.slot_s
        backlog = np.zeros(scenario.devices)
        waited = np.zeros(scenario.devices)
        for growth in arriving - served:
            unserved = np.maximum(backlog + growth, 0.0)
            backlog = np.minimum(unserved, self.system.buffer_cycles)
            waited += backlog * scenario.slot_s + (unserved - backlog) * scenario.overflow_delay_s
        return float(waited.sum() / (arriving.sum() or 1.0))

    def _capacity_alone_hz(self, row: int, device: int) -> Floats:
        """The device's greatest capacity in each slot, on the true channel and with no rival."""
        gain = self.episode.gain[row, :-1, device, None].astype(np.float64)
        slots, _, subcarriers = gain.shape
        cell = Cell._make(v[device : device + 1] if isinstance(v, np.ndarray) else v for v in self.cell)
        server_hz = self.radio.server_hz(self.episode, row)
        owner = np.zeros((slots, subcarriers), np.int64)
        skip = np.zeros(slots, np.int8)
        work = new_work(1, subcarriers)
        alone = new_allocation(slots, 1, subcarriers)
        control.set_power(cell, server_hz, gain, np.ones((slots, 1)), owner, skip, work, alone)
        capacity_hz: Floats = (alone.local_hz + alone.remote_hz)[:, 0]
        return capacity_hz

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        scenario = self.scenario
        totals = self.state.totals[rows]
        waited = 0.0 - totals[:, REWARD] * self.system.slot_cycles * scenario.devices  # cycles × slots
        left = self.state.backlog[rows] - self.episode.arriving[rows, -1]
        return {
            **super().metrics(rows),
            "score": _ratio(waited * scenario.slot_s, totals[:, ARRIVED], np.nan),
            "whole_delay_s": _ratio((waited + totals[:, SERVED]) * scenario.slot_s, totals[:, ARRIVED]),
            "overflow_rate": _ratio(totals[:, OVERFLOW], totals[:, ARRIVED]),
            "arrived": totals[:, ARRIVED],
            "served": totals[:, SERVED],
            "rejected": totals[:, OVERFLOW],
            "waiting": left.sum(axis=1),
        }


def _action_space(scenario: CellScenario) -> spaces.Space[Any]:
    if scenario.control == "subcarriers":
        return spaces.MultiDiscrete([scenario.devices] * scenario.subcarriers)
    if scenario.control == "direct":
        return spaces.Box(-1.0, 1.0, (scenario.devices, 1 + scenario.subcarriers), np.float32)
    return spaces.Box(-1.0, 1.0, (scenario.devices,), np.float32)


def _ratio(part: Floats, whole: Floats, empty: float = 0.0) -> Floats:
    return np.divide(part, whole, out=np.full(len(part), empty), where=whole > 0)
