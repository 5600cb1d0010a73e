"""Pictures of the slot just allocated: each user's shares, and the use of each server and link."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mec_gym.core.types import Bools, Floats
from mec_gym.multi_ap.env import state as at
from mec_gym.multi_ap.env.state import State, System
from mec_gym.pictures import style
from mec_gym.pictures.frames import bar

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_MOST_LABELS = 12
_LIMITS = ("CPU", "memory", "link")


class View(NamedTuple):
    """The last slot. Rows are the users' positions."""

    heading: str
    present: Bools  # J
    ratio: Floats  # J: utility over equal-share utility
    split: Floats  # J×S: the share of the user's tasks on each server
    use: Floats  # S×3: of the server's CPU and memory, and of its access point's link


def look(system: System, state: State, steps: int, row: int) -> View:
    """Gather what both kinds of picture show."""
    present = state.ratio[row] != at.EMPTY
    ratio = np.where(present, state.ratio[row], 0.0)
    use = state.load[row].copy()
    tasks = np.where(present[:, None], state.tasks[row], 0).astype(np.float64)
    totals = tasks.sum(axis=1, keepdims=True)
    use[:, at.LINK] = np.bincount(system.server_ap, use[:, at.LINK])[system.server_ap]
    heading = "no slot allocated yet"
    if steps and system.finite:
        done = state.counts[row, at.SERVED]
        mean = state.totals[row, at.IN_SYSTEM] / steps
        heading = f"slot {steps - 1}: {done} jobs done, {mean:.1f} in the system on average"
    elif steps:
        mean = state.totals[row, at.WELFARE] / steps
        heading = f"slot {steps - 1}: {present.sum()} users, mean welfare {mean:.2f} × equal shares"
    return View(heading, present, ratio, tasks / np.where(totals > 0, totals, 1.0), use)


def describe(view: View) -> str:
    """As text."""
    lines = [view.heading]
    for user in np.flatnonzero(view.present):
        ratio = view.ratio[user]
        split = view.split[user]
        servers = ", ".join(f"{s} ({split[s]:.0%})" for s in np.flatnonzero(split >= 0.005))
        where = f" on server {servers}" if servers else ""
        lines.append(f"user {user:<5}{bar(ratio / _bar_end(view))} {ratio:5.2f} × equal share{where}")
    for server, use in enumerate(view.use):
        gauges = (f"{name} {bar(share)} {share:4.0%}" for name, share in zip(_LIMITS, use, strict=True))
        lines.append(f"server {server:<3}{'  '.join(gauges)}")
    return "\n".join(lines)


def picture(view: View, figure: "FigureBase") -> None:
    """Users × servers, with each user's utility beside it and each server's use below."""
    (grid, utility), (limits, key) = figure.subplots(2, 2, width_ratios=(3, 1), height_ratios=(4, 1))
    users, servers = view.split.shape
    shading = {"aspect": "auto", "cmap": "Blues", "vmin": 0, "vmax": 100, "interpolation": "nearest"}
    image = grid.imshow(np.where(view.present[:, None], 100 * view.split, np.nan), **shading)
    grid.set(facecolor=style.PALE, ylabel="user (grey: empty)", xticks=[], yticks=_ticks(users))
    grid.set_title(view.heading, size=9, loc="left")
    utility.barh(range(users), view.ratio, 0.7, color=style.INDIGO)
    utility.axvline(1, color=style.VERMILION, linewidth=1)
    end = _bar_end(view)
    utility.set(xlim=(0, end), ylim=grid.get_ylim(), xticks=[0, end / 2, end], yticks=[])
    utility.set_xlabel("× equal share (red)")
    limits.imshow(100 * view.use.T, **shading)
    limits.set(xlabel="server", xticks=_ticks(servers))
    limits.set_yticks(range(3), _LIMITS)
    key.set_axis_off()
    scale = figure.colorbar(image, key.inset_axes((0, 0.75, 1, 0.25)), orientation="horizontal")
    scale.set_label("% of a user's tasks,\nor of capacity", size=8)


def _bar_end(view: View) -> float:
    """A power of two, so that the scale seldom moves between frames."""
    return float(2 ** np.ceil(np.log2(view.ratio.max(initial=8.0))))


def _ticks(count: int) -> Any:
    return np.arange(0, count, -(-count // _MOST_LABELS))
