"""The batched simulator of `MultiAPMobile-v0`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import MultiDiscrete

from mec_gym.core.agents import MultiAgent
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Floats, Ints
from mec_gym.multi_ap.env.market import solve_rows
from mec_gym.multi_ap.mobile import dynamics, render
from mec_gym.multi_ap.mobile import state as at
from mec_gym.multi_ap.mobile.bound import hindsight_bound
from mec_gym.multi_ap.mobile.episode import World
from mec_gym.multi_ap.mobile.observation import make_layout, observe
from mec_gym.multi_ap.mobile.scenario import MobileScenario
from mec_gym.multi_ap.mobile.state import State, System, open_market
from mec_gym.multi_ap.problem import MultiAPProblem

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


class MobileSimulator(Simulator[MobileScenario], MultiAgent):
    """Users move, each is attached to one site, and MTP shares that site among those who are there.

    Action: each user's site. Reward: the geometric mean of utility over equal-share utility, of which a user
    keeps only a share while its service migrates. Episodes end by truncation.
    """

    state: State

    def __init__(self, scenario: MobileScenario, num_envs: int) -> None:
        space = MultiDiscrete([scenario.access_points] * scenario.users)
        super().__init__(scenario, num_envs, make_layout(scenario), space)
        self.world = World(scenario)
        capacity, server_ap = scenario.server_table()
        server_count = np.bincount(server_ap, minlength=scenario.access_points)
        site_servers = np.zeros((len(server_count), server_count.max()), np.int64)
        for site, count in enumerate(server_count):
            site_servers[site, :count] = np.flatnonzero(server_ap == site)
        fields = {
            **dict(scenario),
            "capacity": capacity,
            "server_ap": server_ap,
            "disturbed": self.disturbed,
            "mean_demand": scenario.mean_demand,
            "site_servers": site_servers,
            "server_count": server_count,
        }
        self.system = System._make(fields[name] for name in System._fields)
        self.episode = self.world.new_episode(num_envs)
        each = (num_envs, scenario.users)
        self.state = State(
            site=np.zeros(each, np.int64),
            migrating_s=np.zeros(each),
            left_site=np.zeros(each, np.int64),
            left_slot=np.zeros(each, np.int64),
            tasks=np.zeros((*each, scenario.servers)),
            ratio=np.zeros(each),
            ratios=np.zeros(each),
            totals=np.zeros((num_envs, 7)),
        )

    def draw(self, row: int, rng: np.random.Generator) -> None:
        self.world.draw(self.episode, row, rng, self.conditions)
        for array in self.state:
            array[row] = 0
        self.state.site[row] = self.state.left_site[row] = at.NOWHERE
        observe(self.system, self.episode, self.state, self.out, row, row + 1)

    def advance(self, actions: Ints) -> None:
        arrays = self.system, self.episode, self.state, self.out
        solve_rows(partial(dynamics.step, *arrays, actions), self.num_envs, "mtp")
        if self.observing:
            observe(*arrays, 0, self.num_envs)

    def agent_rewards(self, rows: int | slice) -> Floats:
        """Each user's utility over its equal-share utility in the last slot."""
        rewards: Floats = self.state.ratio[rows].copy()
        return rewards

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        scenario = self.scenario
        totals = self.state.totals[rows].T
        user_slots = scenario.users * scenario.slots
        return {
            "score": totals[at.WELFARE] / scenario.slots,
            "handovers_a_minute": 60 * totals[at.HANDOVERS] / (user_slots * scenario.slot_s),
            "migrating_rate": totals[at.MIGRATING_S] / (user_slots * scenario.slot_s),
            "return_rate": totals[at.PING_PONGS] / np.maximum(totals[at.HANDOVERS], 1),
            "worst_share": self.state.ratios[rows].min(axis=1) / scenario.slots,
            "envy": totals[at.ENVY] / totals[at.ENVY_SAMPLES],
            "out_of_range_rate": totals[at.OUT_OF_RANGE] / user_slots,
        }

    def problem(self, row: int) -> MultiAPProblem:
        return MultiAPProblem(*open_market(self.system, self.episode, row, self.out.steps[row]))

    def describe(self, row: int) -> str:
        return render.describe(self._view(row))

    def picture(self, row: int, figure: "FigureBase") -> None:
        render.picture(self._view(row), figure)

    def _view(self, row: int) -> render.View:
        return render.look(self.system, self.episode, self.state, int(self.out.steps[row]), row)

    def bound(self, row: int) -> float:
        return hindsight_bound(self.system, self.episode, row)
