"""Users who follow the tracks of a file: clean pieces, a part of them for each split, and seeded windows."""

import functools
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.types import Floats, Ints
from mec_gym.files.text import counted
from mec_gym.readers.sense import JITTER_M, TOP_SPEED_MPS
from mec_gym.world.arrivals import SPLITS
from mec_gym.world.movement import MovingScenario, folded
from mec_gym.world.places import DataFile, data_file, on_map, site_positions

if TYPE_CHECKING:
    from mec_gym.readers.columns import Taken

_STARTS = 4096  # places, evenly spread in time, near which a window can begin


class Pieces(NamedTuple):
    """The stretches of a file that have no gap and no jump, laid end to end on one clock."""

    clock_s: Floats  # of each point, rising
    position_m: Floats  # (points, 2)
    first_s: Floats  # of each piece
    last_s: Floats
    format: str
    summary: str
    columns: tuple["Taken", ...] = ()
    bounds: str = ""  # in the file's own coordinates


def load_pieces(path: Path | DataFile, sites: Path | DataFile | None, max_gap_s: float) -> Pieces:
    """Read a file of tracks once, however many environments use it."""
    return _pieces(data_file(path), None if sites is None else data_file(sites), max_gap_s)


def scenario_pieces(scenario: MovingScenario, path: Path) -> Pieces:
    """The pieces of `path`, read with the scenario's options and on the map of its sites."""
    file = data_file(path, scenario.movement_columns, scenario.skip_bad_rows)
    return load_pieces(file, scenario.sites_file(), scenario.max_gap_s)


@functools.lru_cache(maxsize=2)
def _pieces(file: DataFile, sites: DataFile | None, max_gap_s: float) -> Pieces:
    from mec_gym.readers.tracks import read_tracks

    tracks = read_tracks(file.path, dict(file.columns), file.skip_bad_rows)
    position_m = on_map(tracks.coordinates, tracks.in_degrees, file.path, sites)
    step_s = np.diff(tracks.time_s)
    step_m = np.hypot(*np.diff(position_m, axis=0).T)
    same = np.diff(tracks.track) == 0
    gap = same & (step_s > max_gap_s) & tracks.sampled
    jump = same & ~gap & (step_m > TOP_SPEED_MPS * step_s + JITTER_M)
    joined = same & ~gap & ~jump
    clock_s = np.concatenate([[0.0], np.where(joined, step_s, 1e-3).cumsum()])
    cuts = np.flatnonzero(~joined)
    first_s = clock_s[np.append(0, cuts + 1)]
    last_s = clock_s[np.append(cuts, -1)]
    summary = (
        f"{tracks.summary()} Cut at {counted(gap.sum(), 'gap')} of over {max_gap_s:g} s and "
        f"{counted(jump.sum(), 'jump')} of over {TOP_SPEED_MPS:g} m/s, into "
        f"{counted(len(first_s), 'piece')} of {(last_s - first_s).sum():,.0f} s in all."
    )
    return Pieces(
        clock_s, position_m, first_s, last_s, tracks.format, summary, tracks.columns, tracks.bounds()
    )


def _gap_advice(pieces: Pieces) -> str:
    """Taxis that report every few minutes are cut at nearly every point."""
    if 2 * len(pieces.first_s) < len(pieces.clock_s):
        return ""
    return " Most points are cut from their neighbours, so they may lie further apart than max_gap_s."


class Windows:
    """Draws the paths of an episode from the scenario's part of its file.

    A user that reaches the end of its piece turns back, so a piece must last for half an episode.
    """

    def __init__(self, scenario: MovingScenario, path: Path, sites: Path | None, range_m: float) -> None:
        self.scenario = scenario
        file = data_file(path, scenario.movement_columns, scenario.skip_bad_rows)
        site_file = None
        if sites is not None:
            site_file = data_file(sites, scenario.sites_columns, scenario.skip_bad_rows)
        self.pieces = load_pieces(file, site_file, scenario.max_gap_s)
        pieces = self.pieces
        low, high = (share * pieces.clock_s[-1] for share in SPLITS[scenario.split])
        first_s = pieces.first_s.clip(low, high)
        last_s = pieces.last_s.clip(low, high)
        length_s = last_s - first_s
        needed_s = scenario.slots * scenario.slot_s / 2
        kept = length_s >= needed_s
        if not kept.any():
            most = int(2 * length_s.max() / scenario.slot_s)
            cure = f"Set slots={most} or fewer"
            if not most:
                cure = "Raise max_gap_s, or give the unit of the times in movement_columns"
            raise InputError(
                f"{path}: the longest piece of track in the {scenario.split} part lasts "
                f"{length_s.max():,.1f} s, "
                f"but an episode needs {needed_s:,.1f} s, half its length. {cure}.{_gap_advice(pieces)}"
            )
        short = np.count_nonzero((length_s > 0) & ~kept)
        self.summary = f"The {scenario.split} part has {counted(kept.sum(), 'piece')}."
        if short:
            self.summary += f" Too short, and skipped: {short:,}."
        self.first_s = first_s[kept]
        self.length_s = length_s[kept]
        ends_s = self.length_s.cumsum()
        along_s = (np.arange(_STARTS) + 0.5) / _STARTS * ends_s[-1]
        self.piece: Ints = ends_s.searchsorted(along_s)
        self.offset_s = along_s - (ends_s - self.length_s)[self.piece]
        self.start_m = self.at(self.first_s[self.piece] + self.offset_s)
        if site_file is not None:
            self._keep_near(path, site_file, range_m)

    def _keep_near(self, path: Path, sites: DataFile, range_m: float) -> None:
        apart_m = KDTree(site_positions(sites)).query(self.start_m)[0]
        near = apart_m <= range_m
        if not near.any():
            raise InputError(
                f"The tracks in {path} come no nearer than {apart_m.min() / 1000:,.1f} km "
                f"to the sites in {sites.path}, "
                f"whose range is {range_m:,.0f} m. Are latitude and longitude swapped in one of the files? "
                "Without sites, access points lie along the tracks."
            )
        if not near.all():
            warnings.warn(
                f"{1 - near.mean():.0%} of the {self.scenario.split} part of {path} "
                "is out of range of the sites, so no user starts there.",
                InputWarning,
                stacklevel=2,
            )
        self.piece = self.piece[near]
        self.offset_s = self.offset_s[near]
        self.start_m = self.start_m[near]

    def at(self, clock_s: Floats) -> Floats:
        """The positions at these times of the pieces' clock."""
        known_s = self.pieces.clock_s
        position_m = self.pieces.position_m
        after = known_s.searchsorted(clock_s).clip(1, len(known_s) - 1)
        share = (clock_s - known_s[after - 1]) / (known_s[after] - known_s[after - 1])
        found: Floats = position_m[after - 1] + share[..., None] * (position_m[after] - position_m[after - 1])
        return found

    def draw(self, rng: np.random.Generator, users: int, side_m: float) -> Floats:
        """(slots + 1, users, 2). All users start in one square, around a random place on a track."""
        scenario = self.scenario
        centre = self.start_m[rng.integers(len(self.start_m))]
        in_square = np.abs(self.start_m - centre).max(axis=1) <= side_m / 2
        start = rng.choice(np.flatnonzero(in_square), users)
        piece = self.piece[start]
        passed_s = np.arange(scenario.slots + 1) * scenario.slot_s * scenario.speed_factor
        along_s = folded(self.offset_s[start] + passed_s[:, None], self.length_s[piece])
        return self.at(self.first_s[piece] + along_s)
