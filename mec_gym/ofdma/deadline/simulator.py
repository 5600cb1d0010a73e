"""The batched simulator of `OFDMADeadline-v0`."""

import math
from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import Box

from mec_gym.core.agents import MultiAgent
from mec_gym.core.buffers import with_room
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Floats, Ints
from mec_gym.ofdma.allocators.waterfilling import new_work
from mec_gym.ofdma.deadline import control, dynamics, render
from mec_gym.ofdma.deadline import state as at
from mec_gym.ofdma.deadline.episode import fill_harvest, fill_jobs
from mec_gym.ofdma.deadline.observation import make_layout
from mec_gym.ofdma.deadline.scenario import DeadlineScenario
from mec_gym.ofdma.deadline.state import Episode, Jobs, State, System, new_state
from mec_gym.ofdma.problem import Allocation, OFDMAProblem
from mec_gym.ofdma.radio import Radio
from mec_gym.world.arrivals import Arrivals

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


class DeadlineSimulator(Simulator[DeadlineScenario], MultiAgent):
    """Devices serve jobs earliest deadline first, on harvested or priced energy.

    Action: for each device a share of its usable power and whether to give up its first job, and under
    `direct` control its bids. Reward: minus the missed jobs and priced energy. Episodes end by truncation.
    """

    state: State

    def __init__(self, scenario: DeadlineScenario, num_envs: int) -> None:
        devices = scenario.devices
        subcarriers = scenario.subcarriers
        slots = scenario.slots
        direct = scenario.control == "direct"
        mains = scenario.battery_j is None
        bids = subcarriers if direct else 0
        space = Box(-1.0, 1.0, (devices, 2 + bids), np.float32)
        super().__init__(scenario, num_envs, make_layout(scenario), space)
        self.system = System(
            slots=slots,
            slot_s=scenario.slot_s,
            power_w=scenario.each("power_w"),
            battery_j=np.full(devices, np.inf) if mains else scenario.each("battery_j"),
            harvest_w=np.zeros(devices) if mains else scenario.each("harvest_w"),
            harvest_switch=scenario.harvest_switch,
            energy_weight=scenario.energy_weight,
            job_cycles=scenario.job_cycles,
            device_rate=scenario.jobs_per_slot / devices,
            mean_deadline=(scenario.min_deadline_slots + scenario.max_deadline_slots) / 2,
            direct=direct,
            server_hz=scenario.server_hz,
            disturbed=self.disturbed,
            blurred=scenario.blurred,
        )
        self.first_j = self.system.battery_j * (1.0 if mains else scenario.first_charge)
        cell = self._problem(np.zeros((devices, 1)), self.system.power_w, scenario.server_hz).cell()
        self.cell = cell._replace(power_w=np.zeros(devices))  # each row's budgets in turn
        self.arrivals = Arrivals(scenario, scenario.marks())
        self.radio = Radio(scenario)
        harvest_j = np.zeros((num_envs, slots + 1, devices))
        self.episode = Episode(harvest_j=harvest_j, **self.radio.new_tables(num_envs))
        self.jobs = Jobs._make(
            np.zeros((num_envs, 0), float if name == "cycles" else np.int64) for name in Jobs._fields
        )
        self.state = new_state(scenario, num_envs)
        equal_weights = np.ones((1, devices))
        owner = np.zeros((1, subcarriers), np.int64)
        self._work = equal_weights, new_work(devices, subcarriers), owner  # for water-filling, row by row

    def draw(self, row: int, rng: np.random.Generator) -> None:
        system = self.system
        episode = self.episode
        shape = episode.harvest_j.shape[1:]  # slots, devices
        self.radio.draw(episode, row, rng, int(self.seeds[row]), self.conditions)
        fill_harvest(system, rng.random((2, *shape)), episode.harvest_j[row])
        self._draw_jobs(row, rng)
        for array in self.state:
            array[row] = 0
        dynamics.begin(system, episode, self.jobs, self.state, self.out, self.cell, self.first_j, row)

    def _draw_jobs(self, row: int, rng: np.random.Generator) -> None:
        scenario = self.scenario
        slot, marks = self.arrivals.draw(rng, scenario.arrival_slots, self.conditions)
        device_draw, size_draw, deadline_draw = rng.random((3, len(slot)))
        low, high = scenario.min_deadline_slots, scenario.max_deadline_slots
        deadline = marks["deadline_s"] if "deadline_s" in marks else low + deadline_draw * (high + 1 - low)
        factors = [marks[name] for name in ("cpu", "duration_s") if name in marks]
        device = (
            1.0 * (marks["user"] % scenario.devices) if "user" in marks else device_draw * scenario.devices
        )
        self.jobs = with_room(self.jobs, len(slot) + 1)
        size = math.prod(factors[1:], start=factors[0]) if factors else 0.5 + size_draw
        fill_jobs(self.system, self.jobs, row, slot, device, deadline, size)

    def advance(self, actions: Floats) -> None:
        arrays = self.system, self.episode, self.jobs, self.state, self.out
        dynamics.advance(*arrays, actions, self.cell, *self._work, self.observing)

    def fill_budgets(self, actions: Floats, allocation: Allocation) -> None:
        """Fill the running rows of `allocation` by water-filling, under a batch of `budgets` actions."""
        control.fill_budgets(self.system, self.state, self.out, actions, self.cell, *self._work, allocation)

    def usable_w(self) -> Floats:
        """(n, K): the power that each device can keep up for the present slot."""
        usable: Floats = np.minimum(self.system.power_w, self.state.battery_j / self.system.slot_s)
        return usable

    def step_info(self) -> dict[str, Floats]:
        return {"cost": self.state.spent_j.copy()}

    def agent_rewards(self, rows: int | slice) -> Floats:
        """Each device's own part of the last reward."""
        rewards: Floats = self.state.own_reward[rows].copy()
        return rewards

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        state = self.state
        totals = self.state.totals[rows].T
        delays = self.state.delays[rows]
        arrived = state.arrived[rows].sum(axis=1, dtype=float)
        missed = state.missed[rows].sum(axis=1, dtype=float)
        served = delays.sum(axis=1, dtype=float)
        jobs = np.maximum(arrived, 1)
        finished = np.maximum(served, 1)
        p95_slots = (delays.cumsum(axis=1) >= 0.95 * served[:, None]).argmax(axis=1)
        cost = missed + self.system.energy_weight * totals[at.SPENT_J]
        return {
            "score": np.where(arrived > 0, cost / jobs, np.nan),
            "missed_rate": missed / jobs,
            "delay_s": delays @ np.arange(delays.shape[1]) / finished * self.system.slot_s,
            "p95_delay_s": p95_slots * self.system.slot_s,
            "job_energy_mj": 1e3 * totals[at.SPENT_J] / finished,
            "energy_j": totals[at.SPENT_J],
            "spilled_rate": totals[at.SPILLED_J] / np.maximum(totals[at.HARVESTED_J], 1e-300),
            "worst_missed_rate": (state.missed[rows] / np.maximum(state.arrived[rows], 1)).max(axis=1),
            "given_up": totals[at.GIVEN_UP],
            "arrived": arrived,
            "served": served,
            "missed": missed,
        }

    def problem(self, row: int) -> OFDMAProblem:
        power_w = np.where(self.state.queued[row] > 0, self.usable_w()[row], 0.0)
        return self._problem(self.state.gain[row], power_w, self.state.server_hz[row])

    def _problem(self, gain: Floats, power_w: Floats, server_hz: float) -> OFDMAProblem:
        names = "capacitance", "cycles_per_bit", "max_cpu_hz", "bandwidth_hz"
        hardware = {name: getattr(self.scenario, name) for name in names}
        return OFDMAProblem(gain=gain, power_w=power_w, server_hz=server_hz, **hardware)

    def describe(self, row: int) -> str:
        return render.describe(render.look(self.system, self.jobs, self.state, int(self.out.steps[row]), row))

    def picture(self, row: int, figure: "FigureBase") -> None:
        render.picture(render.look(self.system, self.jobs, self.state, int(self.out.steps[row]), row), figure)

    def bound(self, row: int) -> float:
        from mec_gym.ofdma.deadline.bound import hindsight_bound

        return hindsight_bound(self.system, self.cell, self.episode, self.jobs, row, self.first_j)
