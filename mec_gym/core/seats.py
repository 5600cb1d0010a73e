"""The team form of an environment: each row of its layout is a seat, which sees and decides for itself."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym.core.errors import InputError
from mec_gym.core.layout import Layout
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import env_ids, find_env
from mec_gym.core.types import Floats, Ints


def has_seats(env: EnvRecord) -> bool:
    """Whether the environment has a team form. Its simulator then has `agent_rewards(rows)`."""
    return hasattr(env.make_simulator(env.make_scenario(), 1), "agent_rewards")


def seat_fields(env: EnvRecord, control: str | None = None) -> dict[str, str]:
    """The scenario fields under which each seat has a row of the action, with `control` if one is given."""
    if not has_seats(env):
        able = ", ".join(other.name for other in map(find_env, env_ids()) if has_seats(other))
        raise InputError(f"{env.id} has no multi-agent form. These have one: {able}.")
    if "control" not in env.scenario.model_fields:
        return {}
    if control not in (None, *env.seat_controls):
        named = " or ".join(map(repr, env.seat_controls))
        raise InputError(f"control must be {named}, in which each agent has a row of its own.")
    return {"control": control or env.seat_controls[0]}


def seat_positions(layout: Layout) -> Ints:
    """(seats, entries): where each seat's observation lies in the whole.

    A seat sees its own row of each part that has one, and the parts that belong to no seat.
    """
    seats, positions = layout.sizes[layout.rows], layout.split(np.arange(layout.size))
    pieces = [
        positions[name].reshape(seats, -1)
        if part.axes[:1] == (layout.rows,)
        else np.tile(positions[name].ravel(), (seats, 1))
        for name, part in layout.items()
    ]
    return np.concatenate(pieces, axis=1)


def seat_layout(layout: Layout) -> Layout:
    """The layout of one seat's observation."""
    return Layout(
        {**layout.sizes, layout.rows: 1},
        layout.parts,
        layout.rows,
        layout.columns,
        layout.head,
        layout.row_entries,
    )


def seat_space(space: spaces.Space[Any]) -> spaces.Space[Any]:
    """One seat's row of the action, as the action of an environment with a single seat."""
    if isinstance(space, spaces.MultiDiscrete):
        return spaces.MultiDiscrete(space.nvec[:1])
    return spaces.Box(-1, 1, (1, *(space.shape or ())[1:]), np.float32)


def credit(simulator: Any, own: float) -> Floats:
    """The last step's rewards, (n). With a weight `own` on each seat's own reward, (seats, n)."""
    rewards: Floats = simulator.out.reward
    return (1 - own) * rewards + own * simulator.agent_rewards(slice(None)).T if own else rewards
