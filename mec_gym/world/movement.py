"""How users move, and the shadowing along their way. Any setting can use both."""

import math
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mec_gym.compiled.kernels import kernel
from mec_gym.core.scenario import ordered
from mec_gym.core.types import Floats
from mec_gym.world.site_fields import Columns, SiteFields, needs_file


class MovingScenario(SiteFields):
    """The fields of an environment whose users move. Tracks lie on the map of its sites."""

    movement: Literal["waypoint", "gauss-markov"] | Path = Field(
        "waypoint",
        union_mode="left_to_right",
        description="waypoint, gauss-markov, or a file or folder of tracks",
    )
    movement_columns: Columns = Field({}, description="the tracks' columns by role, as {time_ms: Stamp}")
    min_speed_mps: float = Field(5.0, ge=0, le=150, description="least speed, without tracks")
    max_speed_mps: float = Field(20.0, ge=0, le=150, description="most speed, without tracks")
    speed_factor: float = Field(1.0, gt=0, le=100, description="factor on every speed, that of tracks too")
    memory_s: float = Field(
        10.0, gt=0, le=1e6, description="gauss-markov: time over which a velocity persists"
    )
    max_gap_s: float = Field(
        60.0, gt=0, le=1e9, description="a track is cut where its points lie further apart"
    )
    split: Literal["train", "validation", "test"] = Field(
        "train", description="the part of the file of tracks"
    )
    shadowing_db: float = Field(
        6.0, ge=0, le=30, description="standard deviation of the log-normal shadowing"
    )
    shadowing_m: float = Field(50.0, gt=0, le=1e6, description="distance at which its correlation is 1/e")

    @model_validator(mode="after")
    def _speeds_in_order(self) -> Self:
        ordered(self, "min_speed_mps", "max_speed_mps")
        return self

    @model_validator(mode="after")
    def _tracks_for_columns(self) -> Self:
        needs_file(self, "movement")
        return self

    def at_load(self, factor: float) -> Self:
        """Here the load is the speed."""
        return self.replace(speed_factor=factor * self.speed_factor)

    def in_range(self, split: str) -> Self:
        return self.replace(split=split) if isinstance(self.movement, Path) else self


def wander(scenario: MovingScenario, rng: np.random.Generator, users: int, side_m: float) -> Floats:
    """(slots + 1, users, 2): positions in a square, by the scenario's model of movement."""
    paths = np.empty((scenario.slots + 1, users, 2))
    step_s = scenario.slot_s * scenario.speed_factor
    paths[0] = side_m * rng.random((users, 2))
    least_m = scenario.min_speed_mps * step_s
    most_m = scenario.max_speed_mps * step_s
    if scenario.movement == "waypoint":
        _waypoint(rng, paths, side_m, least_m, most_m)
        return paths
    # Each part of the velocity is a Gaussian whose spread gives the user its drawn mean speed.
    spread_m = rng.uniform(least_m, most_m, (users, 1)) * math.sqrt(2 / math.pi)
    kept = np.full((scenario.slots, 2 * users), math.exp(-step_s / scenario.memory_s))
    steps = correlated(kept, rng.standard_normal((scenario.slots, 2 * users, 1))).reshape(-1, users, 2)
    paths[1:] = paths[0] + (steps * spread_m).cumsum(axis=0)
    return folded(paths, side_m)


def folded(values: Floats, length: float | Floats) -> Floats:
    """`values` turned back at 0 and at `length`."""
    inside: Floats = length - np.abs(values % (2 * length) - length)
    return inside


def shadowing(scenario: MovingScenario, rng: np.random.Generator, paths: Floats, links: int) -> Floats:
    """(slots + 1, users, links) in dB. Gudmundson's model: correlation falls exponentially with distance."""
    moved_m = np.linalg.norm(np.diff(paths, axis=0, prepend=paths[:1]), axis=2)
    noise = rng.standard_normal((*moved_m.shape, links))
    return scenario.shadowing_db * correlated(np.exp(-moved_m / scenario.shadowing_m), noise)


@kernel
def correlated(kept: Floats, noise: Floats) -> Floats:
    """Make unit `noise` (steps, users, k) correlate by `kept` (steps, users) with the step before."""
    for step in range(1, len(noise)):
        for user, share in enumerate(kept[step]):
            fresh = math.sqrt(1 - share * share)
            for k in range(noise.shape[2]):
                noise[step, user, k] = share * noise[step - 1, user, k] + fresh * noise[step, user, k]
    return noise


_MOST_LEGS = 64  # in one slot; a user that would cross the square more often stops there


@kernel
def _waypoint(rng: np.random.Generator, paths: Floats, side_m: float, least_m: float, most_m: float) -> None:
    """Go straight to a random point at a random speed, and on to the next without a pause."""
    for user in range(paths.shape[1]):
        x = paths[0, user, 0]
        y = paths[0, user, 1]
        goal_x = side_m * rng.random()
        goal_y = side_m * rng.random()
        speed = rng.uniform(least_m, most_m)
        for slot in range(1, len(paths)):
            time = 1.0
            for _ in range(_MOST_LEGS):
                away_m = math.hypot(goal_x - x, goal_y - y)
                if away_m >= speed * time:
                    share = speed * time / max(away_m, 1e-300)
                    x = x + share * (goal_x - x)
                    y = y + share * (goal_y - y)
                    break
                x = goal_x
                y = goal_y
                time = time - away_m / speed
                goal_x = side_m * rng.random()
                goal_y = side_m * rng.random()
                speed = rng.uniform(least_m, most_m)
            paths[slot, user, 0], paths[slot, user, 1] = x, y
