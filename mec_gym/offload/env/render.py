"""Pictures of offloading: this slot's paths, and the load of each access point and server."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mec_gym.core.buffers import Output
from mec_gym.core.types import Floats
from mec_gym.offload.env.episode import FAILED, Tasks
from mec_gym.offload.env.state import State, System
from mec_gym.pictures import style
from mec_gym.pictures.frames import bar

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_MOST_LABELS = 12
_NOTE_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 1}


class View(NamedTuple):
    """The system just after the last decision."""

    heading: str
    ap_use: Floats  # B, shares of capacity
    server_use: Floats  # C
    server_up: Floats  # C: the present capacity over the nominal one
    ap_size: Floats  # B, over the largest
    server_size: Floats  # C
    paths: Floats  # B×C: compute that running tasks hold along each path, over the largest server's capacity
    last: tuple[int, int] | None  # the last task's path
    last_text: str


def look(system: System, tasks: Tasks, state: State, out: Output, row: int) -> View:
    """Gather what both kinds of picture show."""
    decided = int(out.steps[row])
    slot = tasks.slot[row, max(decided - 1, 0)]
    paths = np.zeros(system.access_cost.shape[1:])
    taken = tasks.path[row, :decided]
    running = (taken >= 0) & (tasks.slot[row, :decided] + tasks.hold[row, :decided] > slot)
    np.add.at(paths.reshape(-1), taken[running], tasks.demand[row, :decided][running])
    paths /= system.server_capacity.max()
    heading = f"slot {slot}: no task decided yet"
    server_up = np.ones(len(system.server_capacity))
    if system.disturbed:
        server_up = tasks.capacity[row, max(decided - 1, 0)] / system.server_capacity
    last = None
    last_text = ""
    if decided:
        mean_cost = state.total_cost[row] / decided
        heading = f"slot {slot}: {decided} tasks, {state.rejected[row]} rejected, mean cost {mean_cost:.2f}"
        outcome = "upload failed" if taken[-1] == FAILED else "rejected"
        if taken[-1] >= 0:
            last = divmod(int(taken[-1]), len(system.server_capacity))
            outcome = f"access point {last[0]}, server {last[1]}"
        demand = tasks.demand[row, decided - 1]
        hold = tasks.hold[row, decided - 1]
        last_text = f"last task (demand {demand:.1f}, {hold} slots): {outcome}"
    return View(
        heading=heading,
        ap_use=state.ap_held[row, slot] / system.ap_slots,
        server_use=state.server_held[row, slot] / system.server_capacity,
        server_up=server_up,
        ap_size=system.ap_slots / system.ap_slots.max(),
        server_size=system.server_capacity / system.server_capacity.max(),
        paths=paths,
        last=last,
        last_text=last_text,
    )


def describe(view: View) -> str:
    """The view as text."""
    lines = [view.heading, view.last_text]
    for ap, use in enumerate(view.ap_use):
        servers = ", ".join(map(str, np.flatnonzero(view.paths[ap])))
        line = f"access point {ap:<3}{bar(use)} {use:4.0%}"
        if servers:
            line += f" -> server {servers}"
        lines.append(line)
    for server, use in enumerate(view.server_use):
        lines.append(
            f"server {server:<9}{bar(use)} {use:4.0%} {_capacity_note(view.server_up[server])}".rstrip()
        )
    return "\n".join(filter(None, lines))


def _capacity_note(factor: float) -> str:
    if factor == 1:
        return ""
    return "down" if factor == 0 else f"at {factor:.0%}"


def picture(view: View, figure: "FigureBase") -> None:
    """Access points on the left, servers on the right, and between them the paths that running tasks hold."""
    left, middle, right = figure.subplots(1, 3, width_ratios=(1, 2, 1))
    ap_y = _gauges(left, view.ap_use, view.ap_size, "access point", "connections used (%)")
    server_y = _gauges(right, view.server_use, view.server_size, "server", "compute used (%)")
    right.yaxis.set(ticks_position="right", label_position="right")
    right.spines[["left", "right"]].set_visible(False)
    for y, up in zip(server_y, view.server_up, strict=True):
        right.text(
            50, y, _capacity_note(up), ha="center", va="center", size=7, color=style.VERMILION, bbox=_NOTE_BOX
        )
    thickest = 60 / max(len(server_y), 4)
    for ap, server in np.argwhere(view.paths):
        newest = view.last == (ap, server)
        line = {"color": style.VERMILION, "zorder": 3} if newest else {"color": style.CYAN, "alpha": 0.7}
        width = max(thickest * view.paths[ap, server], 0.6)
        middle.plot([0, 1], [ap_y[ap], server_y[server]], linewidth=width, solid_capstyle="butt", **line)
    middle.set(xlim=(0, 1), ylim=(1, 0), xticks=[], yticks=[], frame_on=False)
    middle.set_xlabel("paths: width is compute held;\nred is the last task's")
    middle.set_title(f"{view.heading}\n{view.last_text}", size=9)


def _gauges(axes: Any, use: Floats, size: Floats, name: str, label: str) -> Floats:
    """One bar per node, as thick as it is large. Returns their heights, from 0 at the top to 1."""
    y = (np.arange(len(use)) + 0.5) / len(use)
    axes.barh(y, 100, 0.7 * size / len(use), color=style.PALE)
    axes.barh(y, 100 * use, 0.7 * size / len(use), color=style.INDIGO)
    shown = np.arange(0, len(use), math.ceil(len(use) / _MOST_LABELS))
    axes.set(
        xlim=(0, 100), ylim=(1, 0), xticks=[0, 50, 100], ylabel=name, xlabel=label.replace(" used", "\nused")
    )
    axes.set_yticks(y[shown], map(str, shown))
    return y
