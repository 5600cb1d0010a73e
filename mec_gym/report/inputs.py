"""Pictures of input files, in which a misread is plain to see."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from mec_gym.core.types import Floats, Ints
from mec_gym.pictures import style
from mec_gym.readers.workload import Workload

_SIZE = (7.0, 4.2)
_MOST_POINTS = 20_000


def arrivals(workload: Workload) -> Figure:
    """Jobs over time, and each job's duration against its cpu."""
    figure = Figure(_SIZE)
    over_time, sizes = figure.subplots(1, 2, width_ratios=(3, 2))
    over_time.hist(workload.arrival_s, 60, color=style.INDIGO)
    over_time.set(xlabel="arrival (s)", ylabel="jobs")
    some = slice(None, None, len(workload) // _MOST_POINTS + 1)
    sizes.loglog(workload.duration_s[some], workload.cpu[some], ".", color=style.TEAL, alpha=0.5)
    sizes.set(xlabel="duration (s)", ylabel="cpu, in the file's unit")
    for axis in (sizes.xaxis, sizes.yaxis):  # the usual labels are math text, which the style turns off
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.5)))
    figure.suptitle(workload.path.name)
    return figure


def task_graph(title: str, cycles: Floats, edges: Floats, order: Ints) -> Figure:
    """Nodes in columns by depth, with areas by their cycles, and edges with widths by their bits."""
    figure = Figure(_SIZE)
    depth = np.zeros(len(cycles), np.int64)
    ends = edges[:, :2].astype(np.int64)
    rank = order.argsort()  # of each node in the topological order
    for source, target in ends[rank[ends[:, 0]].argsort()]:
        depth[target] = max(depth[target], depth[source] + 1)
    counts = np.bincount(depth)
    by_depth = depth.argsort(kind="stable")
    place = by_depth.argsort() - (counts.cumsum() - counts)[depth]
    points = np.column_stack([depth, (place + 0.5) / counts[depth]])
    axes = figure.subplots()
    widths = 3 * np.sqrt(edges[:, 2] / (edges[:, 2].max(initial=0) or 1.0))
    axes.add_collection(
        LineCollection(list(points[ends]), linewidths=0.15 + widths, colors=style.GREY, alpha=0.6)
    )
    axes.scatter(depth, points[:, 1], 12 + 200 * cycles / (cycles.max() or 1.0), style.INDIGO, zorder=2)
    axes.set(
        title=title,
        xlabel="depth; a node's area is its work, and an edge's width its data",
        yticks=[],
        ylim=(0, 1),
    )
    axes.locator_params(axis="x", integer=True)
    return figure


def places(title: str, position_m: Floats, starts: Ints | None = None) -> Figure:
    """Points on a map, or the lines through them if `starts` says where each begins."""
    figure = Figure((5.6, 5.0))
    axes = figure.subplots()
    position_m = position_m - position_m.min(axis=0)
    if starts is None:
        axes.scatter(position_m[:, 0], position_m[:, 1], 14, style.INDIGO, marker="^")
    else:
        axes.add_collection(
            LineCollection(np.split(position_m, starts[1:]), colors=style.PALETTE, linewidths=1.2)
        )
        axes.autoscale()
    axes.set(title=title, xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", adjustable="datalim")
    return figure
