"""The batched simulator of `LocalOrEdge-v0`."""

from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import MultiDiscrete

from mec_gym.compiled.threads import Rows, in_parts, split_rows
from mec_gym.core.agents import MultiAgent
from mec_gym.core.buffers import TERMINATED
from mec_gym.core.errors import InputError
from mec_gym.core.problem import Problem
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Floats, Ints
from mec_gym.local_or_edge.env import render
from mec_gym.local_or_edge.env.arrivals import TaskSource
from mec_gym.local_or_edge.env.batch import step_rows
from mec_gym.local_or_edge.env.bound import hindsight_bound
from mec_gym.local_or_edge.env.channel import Channel
from mec_gym.local_or_edge.env.geography import Geography
from mec_gym.local_or_edge.env.observation import make_layout, observe
from mec_gym.local_or_edge.env.state import CPU, EMPTY, NOWHERE, Episode, State, System
from mec_gym.local_or_edge.env.survey import new_survey
from mec_gym.local_or_edge.scenario import LocalOrEdgeScenario

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import FigureBase

_DEVICES_PER_THREAD = 1280  # in all the rows of a thread; fewer do not repay waking it


class LocalOrEdgeSimulator(Simulator[LocalOrEdgeScenario], MultiAgent):
    """Draws episodes into the arrays of `state.py`, and steps them with `dynamics.step`."""

    state: State

    def __init__(self, scenario: LocalOrEdgeScenario, num_envs: int) -> None:
        space = MultiDiscrete([1 + scenario.links] * scenario.devices)
        super().__init__(scenario, num_envs, make_layout(scenario), space)
        self.source = TaskSource(scenario)
        longest = self.source.longest_deadline
        if longest > scenario.max_deadline_slots:  # those of a table
            scenario.replace(max_deadline_slots=longest).check_size(num_envs)
        self.geography = Geography(scenario)
        self.channel = Channel(scenario, scenario.slots + longest)
        self.system = System(
            slots=scenario.slots,
            slot_s=scenario.slot_s,
            longest_deadline=longest,
            drop_cost=scenario.drop_cost,
            energy_weight=scenario.energy_weight,
            shared_band=scenario.uplink == "fading",
            uplink_bps=scenario.uplink_bps,
            bandwidth_hz=scenario.each("bandwidth_hz"),
            tx_power_w=scenario.each("tx_power_w"),
            correlation=self.channel.correlation,
            task_chance=self.source.task_chance,
            load=self.source.load,
        )
        self.episode = self._new_episode()
        self.true_snr = self.episode.reported_snr.copy() if scenario.blurred else self.episode.reported_snr
        self.state = self._new_state()
        least_rows = max(_DEVICES_PER_THREAD // scenario.devices, 1)
        self._surveys = {rows: new_survey(scenario) for rows in split_rows(num_envs, least_rows)}
        self._cpu_range_hz = (scenario.each("min_cpu_hz"), scenario.each("max_cpu_hz"))
        self._capacitance = scenario.each("capacitance")
        self._server_hz = scenario.each_server_hz

    def _new_episode(self) -> Episode:
        scenario = self.scenario
        rows = self.num_envs
        tasks = (rows, scenario.slots + 1, scenario.devices)
        links = (scenario.devices, scenario.links)
        return Episode(
            deadline=np.zeros(tasks, np.int16),
            bits=np.zeros(tasks),
            cycles_per_bit=np.zeros(tasks),
            cpu_hz=np.ones((rows, scenario.devices)),
            cycle_j=np.zeros((rows, scenario.devices)),
            server=np.zeros((rows, *links), np.int64),
            server_hz=np.zeros((rows, scenario.slots if self.disturbed else 1, scenario.servers)),
            reported_snr=np.zeros((rows, self.channel.slots, *links), np.float32),
            mean_snr=np.zeros((rows, self.channel.path_slots, *links), np.float32),
            device_m=np.zeros((rows, self.channel.path_slots, scenario.devices, 2)),
            server_m=np.zeros((rows, scenario.servers, 2)),
            surplus=np.zeros(rows, np.int64),
        )

    def _new_state(self) -> State:
        tasks = self.episode.bits.shape
        devices = self.episode.cpu_hz.shape
        return State(
            queue=np.full(tasks, NOWHERE, np.int16),
            left=np.zeros(tasks),
            option=np.zeros(tasks, np.int16),
            delay=np.zeros(tasks, np.int16),
            energy_j=np.zeros(tasks),
            head=np.full((*devices, self.scenario.links + 2), EMPTY),
            delivered=np.zeros(devices, np.int64),
            cost=np.zeros(devices),
        )

    def draw(self, row: int, rng: np.random.Generator) -> None:
        self._draw_links(row, rng)
        self._draw_processors(row, rng)
        self._draw_tasks(row, rng)
        for array in self.state:
            array[row] = 0
        self.state.queue[row] = NOWHERE
        self.state.head[row] = EMPTY
        survey = next(iter(self._surveys.values()))
        observe(self.system, self.episode, self.state, self.out, row, survey)

    def _draw_links(self, row: int, rng: np.random.Generator) -> None:
        episode = self.episode
        paths, server_m = self.geography.draw(rng)
        server = self.geography.links(paths[0], server_m)
        snr = self.channel.draw(rng, int(self.seeds[row]), self.conditions, paths, server_m, server)
        episode.device_m[row] = paths
        episode.server_m[row] = server_m
        episode.server[row] = server
        episode.mean_snr[row] = snr.mean
        episode.reported_snr[row] = snr.reported
        if self.scenario.blurred:
            self.true_snr[row] = snr.true

    def _draw_processors(self, row: int, rng: np.random.Generator) -> None:
        episode = self.episode
        least_hz, most_hz = self._cpu_range_hz
        cpu_hz = least_hz + (most_hz - least_hz) * rng.random(len(least_hz))
        episode.cpu_hz[row] = cpu_hz
        episode.cycle_j[row] = self._capacitance * cpu_hz**2
        episode.server_hz[row] = self._server_hz
        if self.conditions is not None:
            episode.server_hz[row] *= self.conditions.capacity

    def _draw_tasks(self, row: int, rng: np.random.Generator) -> None:
        episode = self.episode
        tasks, episode.surplus[row] = self.source.draw(rng, self.conditions)
        for table, values in (
            (episode.deadline, tasks.deadline_slots),
            (episode.bits, tasks.bits),
            (episode.cycles_per_bit, tasks.cycles_per_bit),
        ):
            table[row] = 0
            table[row, tasks.slot, tasks.device] = values

    def advance(self, actions: Ints) -> None:
        arrays = (self.system, self.episode, self.true_snr, self.state, self.out)

        def work(rows: Rows) -> None:
            step_rows(*arrays, actions, self.observing, rows, self._surveys[rows])

        in_parts(work, list(self._surveys))

    def agent_rewards(self, rows: int | slice) -> Floats:
        """Minus what each device's own tasks cost in the last step."""
        rewards: Floats = -self.state.cost[rows]
        return rewards

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        system = self.system
        state = self.state
        tasks = (1, 2)
        arrived = np.count_nonzero(self.episode.deadline[rows], axis=tasks).astype(float)
        served = np.count_nonzero(state.delay[rows], axis=tasks).astype(float)
        dropped = arrived - served
        delay_s = state.delay[rows].sum(axis=tasks) * system.slot_s
        energy_j = state.energy_j[rows].sum(axis=tasks)
        cost = delay_s + system.drop_cost * dropped + system.energy_weight * energy_j
        surplus = self.episode.surplus[rows].astype(float)
        divisor = np.maximum(arrived, 1)
        return {
            "score": np.where(arrived > 0, cost / divisor, np.nan),
            "drop_rate": dropped / divisor,
            "delay_s": delay_s / np.maximum(served, 1),
            "energy_j": energy_j / divisor,
            "offload_rate": np.count_nonzero(state.option[rows], axis=tasks) / divisor,
            "surplus_rate": surplus / (divisor + surplus),
            "arrived": arrived,
            "served": served,
            "dropped": dropped,
            "surplus": surplus,
        }

    def outcomes(self, row: int) -> "pd.DataFrame":
        """A row for each task of an episode that has ended."""
        import pandas as pd

        if not self.resets[row] or self.out.end[row] != TERMINATED:
            raise InputError("outcomes() describes a whole episode: step until it terminates.")
        episode = self.episode
        slot, device = np.nonzero(episode.deadline[row])
        tasks = (row, slot, device)
        option = self.state.option[tasks].astype(np.int64)
        delay = self.state.delay[tasks].astype(float)
        return pd.DataFrame(
            {
                "slot": slot,
                "device": device,
                "bits": episode.bits[tasks],
                "cycles_per_bit": episode.cycles_per_bit[tasks],
                "deadline_slots": episode.deadline[tasks].astype(np.int64),
                "action": option,
                "server": np.where(option == CPU, np.nan, episode.server[row, device, option - 1]),
                "delay_slots": np.where(delay > 0, delay, np.nan),
                "energy_j": self.state.energy_j[tasks],
            }
        )

    def problem(self, row: int) -> Problem:
        raise InputError(
            "LocalOrEdge-v0 poses no static problem for mec_gym.solve, since its tasks queue over several "
            "slots. Write a policy on its observation, and pass that to mec_gym.register_policy."
        )

    def bound(self, row: int) -> float:
        return hindsight_bound(self.system, self.episode, self.true_snr, row)

    def describe(self, row: int) -> str:
        return render.describe(self._view(row))

    def picture(self, row: int, figure: "FigureBase") -> None:
        render.picture(self._view(row), figure)

    def _view(self, row: int) -> render.View:
        return render.look(self.episode, self.state, row, int(self.out.steps[row]))
