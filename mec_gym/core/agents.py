"""The multi-agent form of an environment: each row of its layout is an agent, which acts on its own view."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
from gymnasium import spaces

from mec_gym.core.errors import InputError
from mec_gym.core.layout import Layout
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import env_ids, find_env
from mec_gym.core.types import Floats, Ints


@runtime_checkable
class MultiAgent(Protocol):
    """What a simulator adds to have a multi-agent form."""

    def agent_rewards(self, rows: int | slice) -> Floats:
        """Each agent's own reward in the last step, with the agents along the last axis."""


def is_multi_agent(env: EnvRecord) -> bool:
    """Whether the environment has a multi-agent form."""
    return isinstance(env.make_simulator(env.make_scenario(), 1), MultiAgent)


def multi_agent_fields(env: EnvRecord, control: str | None = None) -> dict[str, str]:
    """The scenario fields under which each agent has a row of the action, with `control` if one is given."""
    if not is_multi_agent(env):
        able = ", ".join(other.name for other in map(find_env, env_ids()) if is_multi_agent(other))
        raise InputError(f"{env.id} has no multi-agent form. These have one: {able}.")
    if "control" not in env.scenario.model_fields:
        return {}
    if control not in (None, *env.seat_controls):
        named = " or ".join(map(repr, env.seat_controls))
        raise InputError(f"control must be {named}, in which each agent has a row of its own.")
    return {"control": control or env.seat_controls[0]}


def agent_positions(layout: Layout) -> Ints:
    """(agents, entries): where each agent's observation lies in the whole.

    An agent sees its own row of each part that has one, and the parts that belong to no agent.
    """
    agents = layout.sizes[layout.rows]
    positions = layout.split(np.arange(layout.size))
    pieces = []
    for name, part in layout.items():
        if part.axes[:1] == (layout.rows,):
            pieces.append(positions[name].reshape(agents, -1))
        else:
            pieces.append(np.tile(positions[name].ravel(), (agents, 1)))
    return np.concatenate(pieces, axis=1)


def agent_layout(layout: Layout) -> Layout:
    """The layout of one agent's observation."""
    sizes = {**layout.sizes, layout.rows: 1}
    return Layout(sizes, layout.parts, layout.rows, layout.columns, layout.head, layout.row_entries)


def agent_space(space: spaces.Space[Any]) -> spaces.Space[Any]:
    """One agent's row of the action, as the action of an environment with a single agent."""
    if isinstance(space, spaces.MultiDiscrete):
        return spaces.MultiDiscrete(space.nvec[:1])
    return spaces.Box(-1, 1, (1, *(space.shape or ())[1:]), np.float32)


def credit(simulator: Any, own: float) -> Floats:
    """The last step's rewards, (n). With a weight `own` on each agent's own reward, (agents, n)."""
    rewards: Floats = simulator.out.reward
    if not own:
        return rewards
    own_rewards: Floats = simulator.agent_rewards(slice(None)).T
    return (1 - own) * rewards + own * own_rewards
