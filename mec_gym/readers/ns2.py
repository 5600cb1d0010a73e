"""Movement files of ns-2, as BonnMotion, SUMO and setdest write them. Their Tcl is matched, never run."""

import math
import re
from array import array
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.files.text import read_lines, shown
from mec_gym.readers.columns import Taken
from mec_gym.readers.coordinates import LIMITS, PlaceColumns
from mec_gym.readers.numbers import parse_number
from mec_gym.readers.tables import MAX_ROWS, RowError
from mec_gym.readers.track_points import FilePoints, Layout, Reading

FORMAT = "ns-2 movement"
_MOVES = re.compile(r"^[^#\n]*\$node_?\(\w+\)\s+(set\s+[xy]_|setdest)", re.IGNORECASE | re.MULTILINE)
_COMMAND = re.compile(
    r'\s*(?:\$ns_?\s+at\s+(?P<time>\S+)\s+["{]\s*\\?)?\$node_?\((?P<node>\w+)\)\s+'
    r'(?:set\s+(?P<axis>[xyz])_\s+(?P<value>[^\s";}]+)|setdest\s+(?P<x>\S+)\s+(?P<y>\S+)\s+(?P<speed>[^\s";}]+))'
    r'\s*(?(time)["}])\s*(?:;\s*(?:#.*)?)?',
    re.IGNORECASE,
)
_PLACED = -1.0  # the speed of a command that sets a coordinate
_INSTANT_S = 1e-6  # times that are closer differ only by rounding
_LAST_S = 1e10
_AT_START = -1.0  # the time of a command that has none


def is_ns2(start: str) -> bool:
    """Whether a file that begins so moves the nodes of ns-2."""
    return _MOVES.search(start) is not None


class _Node:
    """Follows one node's commands in order of time, and notes where its velocity changes."""

    def __init__(self) -> None:
        self.x = math.nan
        self.y = math.nan
        self.points = array("d")  # time, x and y of each
        self.leg: tuple[float, float, float, float] | None = None  # its start and end in time, and its goal

    def place(self, time_s: float, x: float, y: float) -> None:
        """Put the node somewhere at once. NaN leaves a coordinate as it is."""
        if self.points:
            self._halt(time_s)
            time_s += 2 * _INSTANT_S  # so that the track has a jump there
        if not math.isnan(x):
            self.x = x
        if not math.isnan(y):
            self.y = y
        if time_s >= 0 and not math.isnan(self.x + self.y):
            self._note(time_s)

    def head_for(self, time_s: float, x: float, y: float, speed_mps: float) -> None:
        # SUMO brings a vehicle in by sending it to where it stands. Any other node is there from the start.
        if not self.points and (x, y) != (self.x, self.y):
            self._note(0.0)
        self._halt(time_s)
        away_m = math.hypot(x - self.x, y - self.y)
        if speed_mps > 0 and away_m > 0:
            self.leg = (time_s, time_s + away_m / speed_mps, x, y)

    def finish(self, end_s: float) -> None:
        """End with the last leg. A node that was never sent anywhere stands until `end_s`."""
        if self.leg is not None:
            self._halt(min(self.leg[1], _LAST_S))
        elif not self.points and not math.isnan(self.x + self.y):
            self._note(0.0)
            self._note(end_s)

    def _halt(self, time_s: float) -> None:
        if self.leg is not None:
            start_s, arrival_s, x, y = self.leg
            self.leg = None
            if arrival_s <= time_s + _INSTANT_S:
                self.x = x
                self.y = y
                self._note(min(arrival_s, time_s))
            else:
                share = (time_s - start_s) / (arrival_s - start_s)
                self.x += share * (x - self.x)
                self.y += share * (y - self.y)
        self._note(time_s)

    def _note(self, time_s: float) -> None:
        if self.points and time_s < self.points[-3] + _INSTANT_S:
            time_s = max(time_s, self.points[-3])
            del self.points[-3:]
        self.points.extend((time_s, self.x, self.y))


def read_ns2(path: Path, reading: Reading) -> FilePoints:
    """A point wherever a node starts, stops or turns. Between its points, it moves in a straight line."""
    skipped = Counter[str]()
    names, commands = _read_commands(path, reading, skipped)
    nodes = [_Node() for _ in names]
    for row in commands[:, 2].argsort(kind="stable"):
        line, code, time_s, x, y, speed_mps = commands[row].tolist()
        node = nodes[int(code)]
        if speed_mps < 0:
            node.place(time_s, x, y)
        elif not math.isnan(node.x + node.y):
            node.head_for(max(time_s, 0.0), x, y, speed_mps)
        elif reading.skip_bad:
            skipped["node has no position"] += 1
        else:
            raise RowError(
                f"{path}, line {line:.0f}: node {names[int(code)]} moves before X_ and Y_ place it."
            )
    end_s = max((node.leg[1] for node in nodes if node.leg), default=0.0)
    for node in nodes:
        node.finish(min(max(end_s, commands[:, 2].max(initial=0.0)), _LAST_S))
    counts = [len(node.points) // 3 for node in nodes]
    if sum(counts) > reading.room:
        raise reading.too_many
    points = np.concatenate([np.empty(0), *(node.points for node in nodes)]).reshape(-1, 3)
    layout = Layout(FORMAT, PlaceColumns("metres", ("X_", "Y_")), "$ns_ at", "$node_")
    track = np.repeat(np.arange(len(nodes)), counts)
    times = (Taken("time", layout.time, "seconds"),)
    return FilePoints(path, layout, names, track, points[:, 0], None, points[:, 1:], skipped, times)


def _read_commands(path: Path, reading: Reading, skipped: Counter[str]) -> tuple[list[str], np.ndarray]:
    """The nodes' names, and for each command its line, node, time, x, y and speed."""
    codes: dict[str, int] = {}
    commands = array("d")
    with closing(read_lines(path)) as lines:
        for number, line in enumerate(lines, 1):
            if number > MAX_ROWS:
                raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} lines.")
            match = _COMMAND.fullmatch(line)
            if match is None and not _MOVES.match(line):
                continue
            if match and match["axis"] in ("z", "Z"):
                continue
            if match and (values := _values(match)):
                commands.extend((number, codes.setdefault(match["node"], len(codes)), *values))
            elif reading.skip_bad:
                skipped["command cannot be read"] += 1
            else:
                raise RowError(
                    f"{path}, line {number}: {shown(line.strip())} is not a whole ns-2 command with plain "
                    "numbers, and with no negative time or speed."
                )
    return list(codes), np.array(commands).reshape(-1, 6)


def _values(match: re.Match[str]) -> tuple[float, float, float, float] | None:
    """Time, x, y and speed; None unless all are sound."""
    time_s = _AT_START
    if match["time"]:
        time_s = parse_number(match["time"])[0]
        if not 0 <= time_s <= _LAST_S:
            return None
    if match["axis"]:
        value = parse_number(match["value"])[0]
        if not abs(value) <= LIMITS["x_m"]:
            return None
        if match["axis"] in "xX":
            return time_s, value, math.nan, _PLACED
        return time_s, math.nan, value, _PLACED
    x, y, speed_mps = (parse_number(text)[0] for text in match.group("x", "y", "speed"))
    if abs(x) <= LIMITS["x_m"] and abs(y) <= LIMITS["y_m"] and 0 <= speed_mps < math.inf:
        return time_s, x, y, speed_mps
    return None
