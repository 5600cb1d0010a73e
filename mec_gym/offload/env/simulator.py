"""The vectorised simulator of `Offload-v0` and `OffloadFair-v0`."""

from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import Discrete

from mec_gym.core import seeds
from mec_gym.core.buffers import TERMINATED, TRUNCATED, with_room
from mec_gym.core.conditions import at_slots
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Floats, Ints
from mec_gym.offload.env import dynamics, raw, render
from mec_gym.offload.env.episode import (
    Channel,
    Radio,
    draw_links,
    draw_uploads,
    new_tasks,
    set_uploads,
    summarise,
)
from mec_gym.offload.env.geography import Geography
from mec_gym.offload.env.observation import make_layout
from mec_gym.offload.env.outcomes import find_outcomes
from mec_gym.offload.env.reports import new_truth, past_fading
from mec_gym.offload.env.state import COMPUTE, State, System, window_end
from mec_gym.offload.problem import OffloadProblem
from mec_gym.offload.scenario import OffloadFairScenario, OffloadScenario
from mec_gym.world.arrivals import Arrivals, Jobs, holding_slots
from mec_gym.world.bookings import first_after
from mec_gym.world.fading import slot_correlation

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

PAPER_LINK_COST = (2.0, 6.0)


class OffloadSimulator(Simulator[OffloadScenario]):
    """Users arrive with tasks; a placed task holds a connection and compute for a known time.

    Action: `Discrete(1 + B·C)`. Reward: minus the task's cost, or in the fair scenario minus the rise of the
    slot's worst user cost. The episode is truncated after the last slot's last task; a static one terminates.
    """

    state: State

    def __init__(self, scenario: OffloadScenario, num_envs: int) -> None:
        aps, servers = scenario.access_points, scenario.servers
        self.raw = scenario.observation == "raw"
        layout = raw.make_layout(scenario) if self.raw else make_layout(aps, servers, scenario.window)
        super().__init__(scenario, num_envs, layout, Discrete(1 + aps * servers))
        self.arrivals = Arrivals(scenario, scenario.marks())
        fields = {**dict(scenario), "correlation": slot_correlation(scenario)}
        fields |= {name: scenario.each(name) for name in ("bandwidth_hz", "tx_power_w")}
        self.radio = Radio._make(fields[name] for name in Radio._fields)
        self.geography = Geography(scenario)
        self.tasks = new_tasks(num_envs, aps, servers if self.disturbed else 0)
        self.truth = new_truth(num_envs, aps) if scenario.blurred else None  # None: `tasks` holds it
        self.system = _new_system(scenario, num_envs)
        self.state = _new_state(scenario, num_envs)

    def draw(self, row: int, rng: np.random.Generator) -> None:
        scenario = self.scenario
        access_cost = self.system.access_cost[row]
        access_cost[:] = rng.uniform(scenario.min_access_cost, scenario.max_access_cost, access_cost.shape)
        count = self._draw_tasks(row, rng)
        tasks = self.tasks
        if scenario.channel == "fading":
            self._draw_uploads(row, count, rng)
        else:
            links = (count, scenario.access_points)
            tasks.delay[row, :count] = rng.uniform(*PAPER_LINK_COST, links)
            tasks.energy[row, :count] = rng.uniform(*PAPER_LINK_COST, links)
        if self.conditions is not None:
            factors = at_slots(self.conditions.capacity, tasks.slot[row, :count])
            tasks.capacity[row, :count] = factors * self.system.server_capacity
        summarise(tasks, row, count, access_cost.min(axis=1), scenario.reject_cost)
        self.system.decisions[row] = tasks.slot[row, :count].searchsorted(scenario.slots)
        for array in self.state:
            array[row] = 0
        dynamics.present(self.system, tasks, self.state, self.out, row, self._features())
        if self.observing and self.raw:
            raw.observe(self.system, tasks, self.state, self.out, row, row + 1)

    def _features(self) -> bool | None:
        """None where False would do: numba then leaves the `features` observation out of the kernel."""
        if self.observing and not self.raw:
            return True
        return None

    def _draw_uploads(self, row: int, count: int, rng: np.random.Generator) -> None:
        """Write the true uploads, or set them aside in `truth` and write the reported ones."""
        tasks = self.tasks
        places = self.geography.draw(rng)
        if self.scenario.fading and self.conditions is None and self.truth is None:
            draw_uploads(rng, self.radio, places, tasks, row, count)
            return
        slot = tasks.slot[row, :count]
        user = tasks.user[row, :count]
        channel = draw_links(rng, self.radio, places, slot, user)
        snr = channel.snr if self.scenario.fading else channel.mean_snr[user]
        set_uploads(self.radio, channel, self._with_gain(snr, slot, user), tasks, row)
        if self.truth is None:
            return
        self.truth = with_room(self.truth, count)
        self.truth.link_cost[row, :count] = tasks.delay[row, :count] + tasks.energy[row, :count]
        self.truth.upload_s[row, :count] = tasks.upload_s[row, :count]
        reported_snr = self._reported_snr(channel, slot, user, int(self.seeds[row]))
        set_uploads(self.radio, channel, reported_snr, tasks, row)

    def _reported_snr(self, channel: Channel, slot: Ints, user: Ints, seed: int) -> Floats:
        scenario = self.scenario
        delay = scenario.csi_delay_slots
        snr = channel.mean_snr[user]
        if scenario.fading:
            rng = seeds.side_stream(seed, "past channel")
            snr *= past_fading(rng, channel.coefficient, slot, user, delay, self.radio.correlation)
        return self._with_gain(snr, slot - delay, user) * scenario.report_errors(seed, snr.shape)

    def _with_gain(self, snr: Floats, slot: Ints, user: Ints) -> Floats:
        """`snr` under the conditions' gain in these slots."""
        if self.conditions is None:
            return snr
        gain: Floats = self.conditions.gain[slot.clip(0, self.scenario.slots - 1), user]
        return snr * gain

    def _draw_jobs(self, rng: np.random.Generator) -> Jobs:
        """The jobs, each with a user and a number of tasks, and one more for the last observation."""
        scenario = self.scenario
        if scenario.static:
            jobs = Jobs(np.zeros(scenario.users, np.int64), {"user": np.arange(scenario.users)})
        else:
            jobs = self.arrivals.draw(rng, scenario.slots, self.conditions)
        if not len(jobs.slot):  # an episode needs a decision
            jobs = Jobs(np.zeros(1, np.int64), {})
        marks = {name: np.append(values, values[0]) for name, values in jobs.marks.items()}
        slot = np.concatenate([jobs.slot, [scenario.slots]])
        if "user" in marks:
            marks["user"] = marks["user"] % scenario.users
        else:
            marks["user"] = rng.integers(scenario.users, size=len(slot))
        if "tasks" not in marks:
            marks["tasks"] = rng.integers(scenario.min_tasks, scenario.max_tasks + 1, len(slot))
        return Jobs(slot, marks)

    def _draw_tasks(self, row: int, rng: np.random.Generator) -> int:
        """Write the jobs' tasks in the order of decision, and return how many there are."""
        scenario = self.scenario
        slot, marks = self._draw_jobs(rng)
        user = marks["user"]
        order = (slot * scenario.users + user).argsort(kind="stable")
        job = order.repeat(marks["tasks"][order].astype(np.int64))
        count = len(job)
        self.tasks = with_room(self.tasks, count)
        tasks = self.tasks
        tasks.slot[row, :count] = slot[job]
        tasks.user[row, :count] = user[job]
        if "cpu" in marks:
            tasks.demand[row, :count] = marks["cpu"][job]
            tasks.hold[row, :count] = marks["duration_s"][job]
        else:
            tasks.demand[row, :count] = rng.uniform(scenario.min_demand, scenario.max_demand, count)
            tasks.hold[row, :count] = holding_slots(rng, scenario.hold_slots, scenario.max_hold_slots, count)
        return count

    def advance(self, actions: Ints) -> None:
        dynamics.step(self.system, self.tasks, self.truth, self.state, self.out, actions, self._features())
        if self.observing and self.raw:
            raw.observe(self.system, self.tasks, self.state, self.out, 0, self.num_envs)

    def step_after(self, slots: int) -> Ints:
        return first_after(self.tasks.slot, self.out.steps, self.system.decisions, slots)

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        scenario = self.scenario
        state = self.state
        decided = self.system.decisions[rows].astype(np.float64)
        rejected = state.rejected[rows]
        mean_cost = state.total_cost[rows] / decided
        max_user_cost = state.total_worst[rows] / state.busy_slots[rows]
        held = state.all_held[rows, COMPUTE, : scenario.slots].sum(axis=1)
        upload_s = self.tasks.upload_s if self.truth is None else self.truth.upload_s
        found = find_outcomes(self.system, self.tasks, upload_s, scenario.users, rows)
        served = decided - rejected
        metrics = {
            "score": max_user_cost if self.system.fair else mean_cost,
            "mean_cost": mean_cost,
            "max_user_cost": max_user_cost,
            "rejection_rate": rejected / decided,
            "utilisation": held / (scenario.slots * self.system.compute),
            "arrived": decided,
            "served": served,
            "rejected": rejected.astype(np.float64),
            "out_of_range_rate": found.out_of_range / decided,
            "failed_upload_rate": found.failed / decided,
            "starved_rate": found.starved,
        }
        if scenario.channel == "fading":  # the paper's uniform costs have no unit
            metrics["delay_s"] = found.upload_s / np.maximum(served, 1)
            metrics["energy_j"] = found.energy_j / np.maximum(served, 1)
        return metrics

    def problem(self, row: int) -> OffloadProblem:
        system = self.system
        tasks = self.tasks
        task = int(self.out.steps[row])
        batch = slice(task, window_end(system, tasks, row, task))
        slot = tasks.slot[row, task]
        capacity = tasks.capacity[row, task] if self.disturbed else system.server_capacity
        return OffloadProblem(
            user=np.unique(tasks.user[row, batch], return_inverse=True)[1],
            demand=tasks.demand[row, batch],
            delay=tasks.delay[row, batch],
            energy=tasks.energy[row, batch],
            access_cost=system.access_cost[row],
            ap_slots=(system.ap_slots - self.state.ap_held[row, slot]).astype(np.int64),
            server_capacity=(capacity - self.state.server_held[row, slot]).clip(0),
            reject_cost=system.reject_cost,
        )

    def describe(self, row: int) -> str:
        return render.describe(render.look(self.system, self.tasks, self.state, self.out, row))

    def picture(self, row: int, figure: "FigureBase") -> None:
        render.picture(render.look(self.system, self.tasks, self.state, self.out, row), figure)

    def bound(self, row: int) -> float:
        from mec_gym.offload.env.bound import hindsight_bound

        scenario = self.scenario
        tasks = self.tasks
        count = self.system.decisions[row]
        slot = tasks.slot[row, :count]
        if self.truth is None:
            link_cost = tasks.delay[row, :count] + tasks.energy[row, :count]
        else:
            link_cost = self.truth.link_cost[row, :count]
        total = hindsight_bound(
            slot,
            tasks.hold[row, :count],
            tasks.user[row, :count],
            tasks.demand[row, :count],
            link_cost,
            self.system.access_cost[row],
            scenario.each("ap_slots"),
            scenario.each("server_capacity"),
            scenario.reject_cost,
            self.system.fair,
            tasks.capacity[row, :count] if self.disturbed else None,
        )
        if self.system.fair:
            return total / len(np.unique(slot))
        return total / int(count)


def _new_system(scenario: OffloadScenario, num_envs: int) -> System:
    return System(
        access_cost=np.zeros((num_envs, scenario.access_points, scenario.servers)),
        decisions=np.zeros(num_envs, np.int64),
        ap_slots=scenario.each("ap_slots").astype(np.float64),
        server_capacity=scenario.each("server_capacity"),
        connections=scenario.total("ap_slots"),
        compute=scenario.total("server_capacity"),
        reject_cost=scenario.reject_cost,
        max_demand=scenario.max_demand,
        hold_slots=scenario.hold_slots,
        max_hold_slots=scenario.max_hold_slots,
        load=scenario.offered_load,
        connection_load=scenario.connection_load,
        window=scenario.window,
        fair=isinstance(scenario, OffloadFairScenario),
        ending=TERMINATED if scenario.static else TRUNCATED,
        disturbed=scenario.is_disturbed(),
    )


def _new_state(scenario: OffloadScenario, num_envs: int) -> State:
    horizon = scenario.slots + 1 + scenario.max_hold_slots
    void_slots = scenario.max_hold_slots if scenario.blurred else 0
    return State(
        ap_held=np.zeros((num_envs, horizon, scenario.access_points)),
        server_held=np.zeros((num_envs, horizon, scenario.servers)),
        all_held=np.zeros((num_envs, 2, horizon)),
        user_cost=np.zeros(num_envs),
        worst_cost=np.zeros(num_envs),
        total_cost=np.zeros(num_envs),
        total_worst=np.zeros(num_envs),
        busy_slots=np.zeros(num_envs, np.int64),
        rejected=np.zeros(num_envs, np.int64),
        user_spent=np.zeros(num_envs),
        slot_worst=np.zeros(num_envs),
        true_spent=np.zeros(num_envs),
        true_worst=np.zeros(num_envs),
        ap_void=np.zeros((num_envs, void_slots, scenario.access_points)),
        server_void=np.zeros((num_envs, void_slots, scenario.servers)),
    )
