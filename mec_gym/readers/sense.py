"""Whether places and tracks make sense as they were read."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mec_gym.core.errors import InputWarning
from mec_gym.core.types import Bools, Floats, Ints

TOP_SPEED_MPS = 150.0  # a step that is faster, by more than the jitter of a receiver, is a jump
JITTER_M = 20.0
CRAWL_MPS = 0.02  # an airliner covers 0.003 degrees in a second
FAR_M = 100_000.0  # a place this far from all the others is none of them
_CONTINENT_M = 1_000_000.0
_EARTH_RADIUS_M = 6_371_000.0
_APART_M = 50.0  # more than a receiver's error, or a second's drive
_NOTABLE_SHARE = 0.2
_LOOK_BACK = 16  # points among which a leap may find the one that it continues
_SAMPLE = 10_000  # points that are tested for leaps


def warn(message: str) -> None:
    """Tell the user of something that was read but is doubtful."""
    warnings.warn(message, InputWarning, stacklevel=3)


def in_space(coordinates: Floats, in_degrees: bool) -> Floats:
    """Positions whose straight distances are in metres."""
    if not in_degrees:
        return coordinates
    latitude, longitude = np.radians(coordinates).T
    radius = np.cos(latitude)
    directions = [radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]
    return _EARTH_RADIUS_M * np.column_stack(directions)


def _lengths(offsets: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    return lengths


def missing_places(coordinates: Floats, in_degrees: bool) -> Bools:
    """The rows at 0, 0, if all the others lie far from there: that is how a missing position is saved."""
    zero: Bools = (coordinates[:, 0] == 0) & (coordinates[:, 1] == 0)
    if zero.all() or not zero.any():
        return np.zeros_like(zero)
    if in_degrees and not (coordinates % 1).any():  # whole degrees are a made-up grid, and no receiver's
        return np.zeros_like(zero)
    position_m = in_space(coordinates, in_degrees)
    nearest_m = _lengths(position_m[~zero] - position_m[zero.argmax()]).min()
    return zero & (nearest_m > FAR_M)


def could_be_degrees(coordinates: Floats) -> bool:
    """Whether the values fit latitude and longitude, in either order."""
    low, high = sorted(np.abs(coordinates).max(axis=0))
    return bool(low <= 90 and high <= 180)


def stray_place(position_m: Floats) -> tuple[int, float] | None:
    """The row that lies furthest from the middle, and how far, if that is far beyond the bulk."""
    apart_m = _lengths(position_m - np.median(position_m, axis=0))
    row = int(apart_m.argmax())
    if apart_m[row] > max(FAR_M, 50 * float(np.quantile(apart_m, 0.75, method="lower"))):
        return row, float(apart_m[row])
    return None


def check_extent(path: Path, position_m: Floats, field: str) -> None:
    """Warn of a map of centimetres or of a continent."""
    across_m = float(np.linalg.norm(np.ptp(position_m, axis=0)))
    if 0 < across_m < 1:
        warn(
            f"All of {path} lies within {100 * across_m:.2g} cm. If it holds degrees or kilometres, "
            f"say so in {field}_columns, with the keys latitude and longitude, or x_km and y_km."
        )
    if across_m > _CONTINENT_M:
        warn(
            f"{path} spans {across_m / 1000:,.0f} km, and a flat map of that size stretches distances. "
            f"Keep one region of it, or give the right unit in {field}_columns."
        )


class Steps(NamedTuple):
    """From each point of a track to its next."""

    seconds: Floats
    metres: Floats

    def speeds_mps(self) -> Floats:
        """Of the steps that move."""
        moving = (self.metres > 0) & (self.seconds > 0)
        speeds: Floats = self.metres[moving] / self.seconds[moving]
        return speeds

    def crawls(self) -> bool:
        """Whether there is movement, but too little for anything that walks or drives."""
        speeds = self.speeds_mps()
        return len(speeds) > 0 and bool(np.quantile(speeds, 0.9) < CRAWL_MPS)


def steps(track: Ints, time_s: Floats, position_m: Floats) -> Steps:
    """Of points in order of track and time."""
    same = np.diff(track) == 0
    return Steps(np.diff(time_s)[same], _lengths(np.diff(position_m, axis=0))[same])


def check_speeds(path: Path, moves: Steps, field: str) -> None:
    """Warn of speeds that no vehicle has."""
    cure = f"Check the units of its times and places, which {field}_columns can give."
    jumps = moves.metres > TOP_SPEED_MPS * moves.seconds + JITTER_M
    speeds = moves.speeds_mps()
    if not len(speeds):
        warn(f"Nothing moves in {path}.")
    elif jumps.sum() > max(1, _NOTABLE_SHARE * len(jumps)) or np.median(speeds) > TOP_SPEED_MPS:
        warn(
            f"{(speeds > TOP_SPEED_MPS).mean():.0%} of the steps in {path} are faster than "
            f"{TOP_SPEED_MPS:g} m/s, and their median is {np.median(speeds):,.0f} m/s. {cure}"
        )
    elif moves.crawls():
        warn(f"The median speed in {path} is {np.median(speeds):.2g} m/s, far below a walk. {cure}")


def is_in_two_places(moves: Steps) -> bool:
    """Whether tracks are often in two places at one time."""
    clashes = (moves.seconds == 0) & (moves.metres > _APART_M)
    return bool(clashes.sum() > _NOTABLE_SHARE * len(clashes))


def shares_times(moves: Steps) -> bool:
    """Whether many points differ from another of the same time, if only a little."""
    shared = (moves.seconds == 0) & (moves.metres > 0)
    return bool(shared.sum() > max(1, len(shared) / 3))


def leaps_to_and_fro(track: Ints, position_m: Floats) -> bool:
    """Whether points often lie far from the last, yet near an earlier one, as when movers take turns."""
    rows = np.arange(2, len(track), len(track) // _SAMPLE + 1)
    step_m = _lengths(position_m[rows] - position_m[rows - 1])
    nearest_m = np.full(len(rows), np.inf)
    for back in range(2, _LOOK_BACK + 1):
        earlier = (rows - back).clip(0)
        apart_m = _lengths(position_m[rows] - position_m[earlier])
        nearest_m = np.minimum(nearest_m, np.where(track[earlier] == track[rows], apart_m, np.inf))
    leaps = (step_m > _APART_M) & (nearest_m < step_m / 4)
    return bool(leaps.sum() > max(2, _NOTABLE_SHARE * len(rows)))
