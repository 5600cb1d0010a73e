"""The PettingZoo form of a simulator whose action has one row for each user or device."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space

from mec_gym.adapters.shared import warn_of_options
from mec_gym.adapters.single import MecEnv
from mec_gym.core.agents import agent_positions, multi_agent_fields
from mec_gym.core.buffers import LIMIT
from mec_gym.core.errors import InputError
from mec_gym.core.registry import find_env
from mec_gym.core.types import Floats32
from mec_gym.pictures.frames import METADATA

try:
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError("mec_gym.multiagent needs PettingZoo: pip install '.[pettingzoo]'") from error


class MecParallelEnv(ParallelEnv):
    """Each row of the layout is an agent all episode long; while the row is empty, its action does nothing.

    An agent sends its own row of the action and gets its own reward. It observes its own row of
    each part that has one, and the parts that belong to no agent. `state()` is the whole observation.
    Agents are named `user_0` or `device_0` and so on, unless `agent_name` gives another word.
    """

    def __init__(
        self, env_id: str, render_mode: str | None = None, agent_name: str | None = None, **fields: Any
    ) -> None:
        fields |= multi_agent_fields(find_env(env_id), fields.get("control"))
        self.env = MecEnv(env_id, render_mode=render_mode, **fields)
        self.metadata = {**METADATA, "name": self.env.record.name, "is_parallelizable": True}
        self.render_mode = render_mode
        self.state_space = self.env.observation_space
        layout = self.env.layout
        self.possible_agents = [
            f"{agent_name or layout.rows}_{index}" for index in range(layout.sizes[layout.rows])
        ]
        self.agents: list[str] = []
        self._local = dict(zip(self.possible_agents, agent_positions(layout), strict=True))
        self._row_shape = (self.env.action_space.shape or ())[1:]
        self.observation_spaces = {
            agent: Box(-LIMIT, LIMIT, positions.shape, np.float32) for agent, positions in self._local.items()
        }
        self.action_spaces = {agent: self._own_actions() for agent in self.possible_agents}

    def _own_actions(self) -> "Space[Any]":
        whole = self.env.action_space
        if isinstance(whole, MultiDiscrete):
            return Discrete(whole.nvec[0])
        return Box(-1, 1, self._row_shape, np.float32)

    def observation_space(self, agent: str) -> "Box[Any]":
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> "Space[Any]":
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats32], dict[str, Any]]:
        # PettingZoo's own conformance test passes an option named "options".
        warn_of_options(self.env.record.id, options, ["options"])
        whole, info = self.env.reset(seed=seed)
        self.agents = list(self.possible_agents)
        if self.env.uniform_info:
            info["team_reward"] = 0.0
        return self._share(whole), self._infos(info)

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        agents = self.possible_agents
        for agent in agents:
            if agent not in actions or np.shape(actions[agent]) != self._row_shape:
                raise InputError(f"{agent} needs an action of shape {self._row_shape}.")
        whole, team_reward, terminated, truncated, info = self.env.step([actions[agent] for agent in agents])
        simulator: Any = self.env.simulator
        rewards = dict(zip(agents, simulator.agent_rewards(0).tolist(), strict=True))
        if terminated or truncated:
            self.agents = []
        infos = self._infos({**info, "team_reward": team_reward})
        return (
            self._share(whole),
            rewards,
            dict.fromkeys(agents, terminated),
            dict.fromkeys(agents, truncated),
            infos,
        )

    def state(self) -> Floats32:
        whole: Floats32 = self.env.simulator.out.observation[0].copy()
        return whole

    def render(self) -> Any:
        return self.env.render()

    def _infos(self, info: dict[str, Any]) -> dict[str, Any]:
        infos = {agent: dict(info) for agent in self.possible_agents}
        if "action_mask" in info:
            for agent, own in zip(self.possible_agents, info["action_mask"], strict=True):
                infos[agent]["action_mask"] = own
        return infos

    def _share(self, whole: Floats32) -> dict[str, Floats32]:
        return {agent: whole[positions] for agent, positions in self._local.items()}
