"""The batched simulator of `MultiAP-v0` and `MultiAPJobs-v0`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import Box

from mec_gym.core.agents import MultiAgent
from mec_gym.core.buffers import with_room
from mec_gym.core.conditions import Conditions, at_slots
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.multi_ap.env import dynamics, market, raw, render
from mec_gym.multi_ap.env import state as at
from mec_gym.multi_ap.env.bound import best_welfare
from mec_gym.multi_ap.env.episode import (
    CYCLES_SHAPE,
    REFERENCE_GAIN,
    Draw,
    JobDraws,
    draw_users,
    normal_quantiles,
    uniforms_needed,
)
from mec_gym.multi_ap.env.jobs_bound import least_mean_slots
from mec_gym.multi_ap.env.observation import make_layout
from mec_gym.multi_ap.env.state import State, System, Users, new_scratch, new_state, new_users
from mec_gym.multi_ap.problem import MultiAPProblem
from mec_gym.multi_ap.scenario import MultiAPJobsScenario, MultiAPScenario
from mec_gym.world.arrivals import Arrivals, holding_slots
from mec_gym.world.fading import slot_correlation
from mec_gym.world.places import distances, nearby_sites, outage, warn_out_of_range

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_NO_DEMANDS = np.zeros(0)
_SAMPLED_USERS = 256
_FIRST_PRICE = 0.3  # of every limit in the bidding


class MultiAPSimulator(Simulator[MultiAPScenario | MultiAPJobsScenario], MultiAgent):
    """Users come and go, and each step shares the servers and links among them for one slot.

    Action: J×S shares under `direct` control, or J weights for MTP. Reward: the geometric mean of utility
    over equal-share utility, or with finite jobs minus the jobs in the system. Episodes end by truncation.
    """

    state: State

    def __init__(self, scenario: MultiAPScenario | MultiAPJobsScenario, num_envs: int) -> None:
        work = scenario.work_slots if isinstance(scenario, MultiAPJobsScenario) else 0.0
        finite = work > 0
        aps = scenario.access_points
        shape = (scenario.users, scenario.servers) if scenario.control == "direct" else (scenario.users,)
        self.raw = scenario.observation == "raw"
        layout = raw.make_layout(scenario, finite) if self.raw else make_layout(scenario, finite)
        super().__init__(scenario, num_envs, layout, Box(-1, 1, shape, np.float32))
        self.arrivals = Arrivals(scenario, scenario.marks())
        self.sites = scenario.site_positions()
        if scenario.channel == "fading":
            warn_out_of_range(self._out_of_range(), "tx_power_w, noise_w, min_snr and path_loss_exponent")
        bandwidth_hz = scenario.each("bandwidth_hz")
        fields = {**dict(scenario), "bandwidth_hz": float(bandwidth_hz.max())}
        self.fields = Draw._make(fields[name] for name in Draw._fields)
        capacity, server_ap = scenario.server_table()
        self.system = System(
            capacity=capacity,
            capacity_factor=np.ones((num_envs, scenario.capacity_slots, scenario.servers)),
            gain_factor=np.ones((num_envs, scenario.gain_slots, scenario.users, aps)),
            server_ap=server_ap.astype(np.uint32),
            bandwidth=bandwidth_hz / bandwidth_hz.max(),
            normals=normal_quantiles(),
            expected=np.zeros((num_envs, scenario.slots if finite else 0)),
            finite=finite,
            disturbed=self.disturbed,
            path_loss=scenario.channel == "fading",
            fading=scenario.fading,
            correlation=slot_correlation(scenario),
            min_snr=scenario.min_snr,
            mean_demand=scenario.mean_demand,
            mean_work=scenario.mean_demand * work,
            load=scenario.offered_load,
            slots=scenario.slots,
        )
        self.users = new_users(num_envs, aps)
        self.scratch = new_scratch(scenario)
        self.state = new_state(scenario, num_envs, finite)
        self._logs = raw.new_logs(scenario)

    def draw(self, row: int, rng: np.random.Generator) -> None:
        scenario = self.scenario
        state = self.state
        warm = self.scenario.warm_slots
        slots = warm + scenario.slots + 1  # the last is only observed
        slot, marks = self.arrivals.draw(rng, slots, self.conditions, first=-warm)
        if self.conditions is not None:
            self._keep(row, self.conditions)
        if "duration_s" in marks:
            size = marks["duration_s"] * marks.get("tasks", 1.0)
        elif isinstance(scenario, MultiAPJobsScenario):
            size = rng.exponential(scenario.work_slots, len(slot))
        else:
            size = holding_slots(rng, scenario.stay_slots, scenario.max_stay_slots, len(slot)).astype(float)
        cpu, memory = marks.get("cpu", _NO_DEMANDS), marks.get("memory", _NO_DEMANDS)
        self.users = with_room(self.users, len(slot) + 1)
        places = self._places(rng)
        uniform = rng.random((len(slot), uniforms_needed(scenario)))
        jobs = JobDraws(slot - warm, size, cpu, memory, rng.standard_gamma(CYCLES_SHAPE, len(slot)), uniform)
        draw_users(self.system, self.fields, self.users, row, jobs, places)
        for array in (state.seated, state.load, state.totals, state.counts, state.times):
            array[row] = 0
        state.ratio[row] = at.EMPTY
        state.price[row] = _FIRST_PRICE
        dynamics.present(self.system, self.users, state, self.scratch, self.out, row, not self.raw)
        if self.raw:
            raw.observe(self.system, self.users, state, self.scratch, self._logs, self.out, row, row + 1)

    def _keep(self, row: int, conditions: Conditions) -> None:
        self.system.capacity_factor[row] = self.scenario.capacity_factors(conditions)
        self.system.gain_factor[row] = at_slots(conditions.gain, np.arange(self.scenario.gain_slots))

    def _out_of_range(self) -> float:
        """The share of users who reach no access point, on one map."""
        scenario = self.scenario
        rng = np.random.default_rng(0)
        places = self._places(rng)
        offsets = scenario.cell_radius_m * np.sqrt(rng.random(_SAMPLED_USERS))
        offsets = offsets * np.exp(2j * np.pi * rng.random(_SAMPLED_USERS))
        users = places[rng.integers(len(places), size=_SAMPLED_USERS)] + np.c_[offsets.real, offsets.imag]
        gain = REFERENCE_GAIN * np.maximum(distances(users, places), 1.0) ** -scenario.path_loss_exponent
        snr = gain * scenario.tx_power_w / scenario.noise_w
        if scenario.fading:
            return outage(snr, scenario.min_snr)
        return float((snr.max(axis=1) < scenario.min_snr).mean())

    def _places(self, rng: np.random.Generator) -> Floats:
        if self.sites is None:
            return self.scenario.area_m * rng.random((self.scenario.access_points, 2))
        return nearby_sites(self.sites, self.scenario.access_points, rng)

    def advance(self, actions: Array) -> None:
        if self.scenario.control == "weights":
            actions = self.product_actions(actions)
        features = self.observing and not self.raw
        dynamics.step(self.system, self.users, self.state, self.scratch, self.out, actions, features)
        if self.observing and self.raw:
            raw.observe(
                self.system, self.users, self.state, self.scratch, self._logs, self.out, 0, self.num_envs
            )

    def product_actions(self, levels: Floats) -> Floats:
        """The `direct` actions of MTP under a batch of `weights` actions."""
        actions = self.idle_actions()
        solve = partial(market.product_actions, self.system, self.state, self.out, levels, actions)
        market.solve_rows(solve, self.num_envs, "mtp")
        return actions

    def idle_actions(self) -> Floats:
        """A batch of `direct` actions that ask for nothing."""
        return np.full((self.num_envs, *self.scratch.asked.shape), -1.0)

    def tasks(self, row: int, action: Array) -> Floats:
        """The allocation that an action would make now: a table of tasks for the users of `problem(row)`."""
        actions = self.checked([action] * self.num_envs)
        if self.scenario.control == "weights":
            actions = self.product_actions(actions)
        dynamics.allocate(self.system, self.state, self.scratch, row, actions[row])
        allocation: Floats = self.scratch.asked[self.state.seated[row] > 0] * self.scratch.factor
        return allocation

    def agent_rewards(self, rows: int | slice) -> Floats:
        """Each user's own reward for the last step, and 0 for a position that was empty.

        It is utility over equal-share utility (1 for a user out of every range), or with finite jobs −1.
        """
        ratio = self.state.ratio[rows]
        own = -1.0 if self.system.finite else ratio
        return np.where(ratio == at.EMPTY, 0.0, own)

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        scenario = self.scenario
        system = self.system
        state = self.state
        totals = state.totals[rows].T
        cpu, memory = self._offered(rows)
        common = {
            "welfare": totals[at.WELFARE] / scenario.slots,
            "envy": totals[at.ENVY] / totals[at.ENVY_SAMPLES],
            "envious_share": totals[at.ENVIOUS] / totals[at.ENVY_SAMPLES],
            "utilisation": totals[at.CPU_USE] / cpu,
            "memory_utilisation": totals[at.MEMORY_USE] / memory,
            "link_utilisation": totals[at.LINK_USE] / (scenario.access_points * scenario.slots),
            "mean_users": totals[at.IN_SYSTEM] / scenario.slots,
        }
        arrived, waiting, p95_slots = dynamics.closing_figures(system, self.users, state, rows)
        served = state.counts[rows, at.SERVED].astype(np.float64)
        common |= {"arrived": arrived, "served": served, "waiting": waiting}
        if not system.finite:
            return {"score": common["welfare"], **common, "rejected": arrived - served - waiting}
        mean_s = totals[at.IN_SYSTEM] * scenario.slot_s / np.maximum(arrived, 1)
        return {
            "score": np.where(arrived > 0, mean_s, np.nan),
            "mean_time_s": mean_s,
            "p95_time_s": p95_slots * scenario.slot_s,
            "unfinished_rate": waiting / np.maximum(arrived, 1),
            **common,
        }

    def _offered(self, rows: Ints) -> Floats:
        """The CPU and the memory of all servers, summed over slots. Where that is nothing, so is the use."""
        system = self.system
        offered: Floats = system.capacity.sum(axis=0) * system.slots
        if self.disturbed:
            offered = (system.capacity_factor[rows, :-1].sum(axis=1) @ system.capacity).T
        return np.where(offered > 0, offered, 1.0)

    def problem(self, row: int) -> MultiAPProblem:
        return MultiAPProblem(*market.seated_market(self.system, self.state, row)[0])

    def describe(self, row: int) -> str:
        return render.describe(render.look(self.system, self.state, int(self.out.steps[row]), row))

    def picture(self, row: int, figure: "FigureBase") -> None:
        render.picture(render.look(self.system, self.state, int(self.out.steps[row]), row), figure)

    def bound(self, row: int) -> float:
        only = slice(row, row + 1)
        system = self.system._replace(
            capacity_factor=self.system.capacity_factor[only], gain_factor=self.system.gain_factor[only]
        )
        users = Users._make(array[only] for array in self.users)
        if system.finite:
            return least_mean_slots(self.scenario, system, users) * self.scenario.slot_s
        state = new_state(self.scenario, 1, finite=False)
        scratch = new_scratch(self.scenario)
        return best_welfare(system, users, state, scratch)
