"""A map of who is sending where, beside the tasks that each device has queued."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mec_gym.core.conditions import at_slots
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.local_or_edge.env.state import CPU, NOWHERE, UPLOAD, Episode, State
from mec_gym.pictures import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_STAGES = {"CPU": style.SAND, "upload": style.CYAN, "server": style.INDIGO}


class View(NamedTuple):
    """One row between two slots."""

    heading: str
    device_m: Floats  # (D, 2)
    server_m: Floats  # (S, 2)
    server_hz: Floats  # (S)
    queued: Ints  # (3, D): each device's tasks in each of `_STAGES`
    device: Ints  # of each task that is being offloaded
    server: Ints  # of that task
    sent: Bools  # whether it has reached the server


def look(episode: Episode, state: State, row: int, slot: int) -> View:
    """Gather what both kinds of picture show."""
    queue = state.queue[row]
    arrived = np.count_nonzero(episode.deadline[row, :slot])
    finished = np.count_nonzero(state.delay[row])
    waiting = np.count_nonzero(queue != NOWHERE)
    arrival, device = np.nonzero((queue == UPLOAD) | (queue > CPU))
    return View(
        heading=f"slot {slot}: {finished} finished, {arrived - finished - waiting} dropped, {waiting} queued",
        device_m=at_slots(episode.device_m[row], slot),
        server_m=episode.server_m[row],
        server_hz=at_slots(episode.server_hz[row], slot),
        queued=np.array([queue == CPU, queue == UPLOAD, queue > CPU]).sum(axis=1),
        device=device,
        server=episode.server[row, device, state.option[row, arrival, device] - 1],
        sent=queue[arrival, device] != UPLOAD,
    )


def describe(view: View) -> str:
    """As text."""
    lines = [view.heading]
    for server, hertz in enumerate(view.server_hz):
        here = view.sent[view.server == server]
        lines.append(
            f"server {server:<4}{hertz / 1e9:5.1f} GHz: {here.sum()} queued, {(~here).sum()} on the way"
        )
    for device in np.flatnonzero(view.queued.any(axis=0)):
        on_cpu, uploading, at_servers = view.queued[:, device]
        lines.append(f"device {device:<4}{on_cpu} on its CPU, {uploading} to upload, {at_servers} at servers")
    return "\n".join(lines)


def picture(view: View, figure: "FigureBase") -> None:
    """The map, and the queues beside it."""
    plan, queues = figure.subplots(1, 2, width_ratios=(3, 1))
    _draw_map(view, plan)
    devices = np.arange(len(view.device_m))
    before = np.zeros(len(devices))
    for (stage, colour), tasks in zip(_STAGES.items(), view.queued, strict=True):
        queues.barh(devices, tasks, 0.8, before, color=colour, label=stage)
        before += tasks
    queues.set(xlim=(0, max(before.max(), 4)), xlabel="queued tasks", ylabel="device")
    queues.locator_params(integer=True, min_n_ticks=1)
    figure.legend(*queues.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _draw_map(view: View, plan: "Axes") -> None:
    for device, server, sent in zip(view.device, view.server, view.sent, strict=True):
        ends = np.array([view.device_m[device], view.server_m[server]])
        plan.plot(*ends.T, color=_STAGES["server" if sent else "upload"], linewidth=1, zorder=1)
    size = min(1.0, 8 / np.sqrt(len(view.device_m)))
    computing = np.where(view.queued[0] > 0, _STAGES["CPU"], style.GREY)
    east, north = view.device_m.T
    plan.scatter(east, north, s=24 * size**2, c=computing.tolist(), zorder=2)
    areas = (40 + 160 * view.server_hz / max(view.server_hz.max(), 1.0)) * size**2
    working = np.where(view.server_hz > 0, _STAGES["server"], style.VERMILION)
    east, north = view.server_m.T
    plan.scatter(east, north, s=areas, c=working.tolist(), marker="^", edgecolors="white", zorder=3)
    plan.set(xlabel="east (m); a larger triangle is a faster server", ylabel="north (m)")
    plan.set_aspect("equal", "datalim")
    plan.set_title(view.heading, size=9, loc="left")
