"""A map of the slot just played: trails, links, the load of each site, and services that migrate."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.multi_ap.mobile import state as at
from mec_gym.multi_ap.mobile.state import Episode, State, System
from mec_gym.pictures import style
from mec_gym.pictures.frames import bar

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_TRAIL_SLOTS = 8


class View(NamedTuple):
    """Positions are in metres from the lower left corner of the episode's map."""

    heading: str
    size_m: Floats
    sites_m: Floats  # E×2
    trails_m: Floats  # slots×J×2, the present one last
    site: Ints  # J
    migrating: Bools  # J
    ratio: Floats  # J


def look(system: System, episode: Episode, state: State, steps: int, row: int) -> View:
    """Gather what both kinds of picture show."""
    slot = max(steps - 1, 0)
    totals = state.totals[row]
    points = np.vstack([episode.position_m[row].reshape(-1, 2), episode.site_m[row]])
    corner = points.min(axis=0)
    heading = "no slot played yet"
    if steps:
        welfare = totals[at.WELFARE] / steps
        handovers = totals[at.HANDOVERS]
        heading = f"slot {slot}: mean welfare {welfare:.2f}, {handovers:.0f} handovers"
    migrating = (state.left_site[row] != at.NOWHERE) & (
        (slot - state.left_slot[row]) * system.slot_s < system.migration_s
    )
    trails_m = episode.position_m[row, max(slot - _TRAIL_SLOTS, 0) : slot + 1] - corner
    size_m = points.max(axis=0) - corner
    return View(
        heading, size_m, episode.site_m[row] - corner, trails_m, state.site[row], migrating, state.ratio[row]
    )


def describe(view: View) -> str:
    """As text."""
    lines = [view.heading]
    top = max(view.ratio.max(), 4.0)
    for user in np.flatnonzero(view.site != at.NOWHERE):
        east, north = view.trails_m[-1, user]
        ratio = view.ratio[user]
        line = f"user {user:<4}{bar(ratio / top)} {ratio:5.2f} × equal share at ({east:.0f}, {north:.0f}) m"
        line += f" on site {view.site[user]}"
        if view.migrating[user]:
            line += ", migrating"
        lines.append(line)
    return "\n".join(lines)


def picture(view: View, figure: "FigureBase") -> None:
    """The map, and the users of each site beside it."""
    plan, load = figure.subplots(1, 2, width_ratios=(3.4, 1))
    colours = np.resize(style.PALETTE, len(view.sites_m))
    here = view.trails_m[-1]
    joined = view.site != at.NOWHERE
    plan.plot(*view.trails_m.transpose(2, 0, 1), color=style.PALE, linewidth=2, zorder=1)
    for user in np.flatnonzero(joined):
        ends = np.array([here[user], view.sites_m[view.site[user]]])
        dashes = ":" if view.migrating[user] else "-"
        plan.plot(*ends.T, dashes, color=colours[view.site[user]], linewidth=1, zorder=2)
    plan.scatter(*here.T, 18, np.where(joined, colours[view.site], style.GREY).tolist(), zorder=3)
    plan.scatter(*here[view.migrating].T, 90, "none", edgecolors=style.VERMILION, zorder=3)
    plan.scatter(*view.sites_m.T, 110, colours.tolist(), marker="^", edgecolors=style.INK, zorder=4)
    side_m = 0.55 * view.size_m.max() + 1
    east, north = ((middle - side_m, middle + side_m) for middle in view.size_m / 2)
    plan.set(
        xlim=east, ylim=north, aspect="equal", xlabel="east (m); a ring marks a migration", ylabel="north (m)"
    )
    plan.set_title(view.heading, size=9, loc="left")
    load.barh(range(len(colours)), np.bincount(view.site[joined], minlength=len(colours)), 0.7, color=colours)
    load.set(xlim=(0, min(len(here), 4 * len(here) / len(colours) + 2)), xlabel="users", ylabel="site")
    load.locator_params(integer=True, min_n_ticks=1)
