"""Pictures of OFDMA: who owns each subcarrier at what power, and the capacity that each device gets."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mec_gym.core.buffers import Output
from mec_gym.core.types import Floats
from mec_gym.ofdma.env.state import Episode, State, System
from mec_gym.pictures import style
from mec_gym.pictures.frames import bar

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_SNR_DB = (-20, 10)  # the grid's shades, fixed so that frames compare
_GRID_POINTS = (170, 190)  # about the grid's width and height


class View(NamedTuple):
    """The slot that was last decided; before any step, the first slot with nothing allocated."""

    heading: str
    snr: Floats  # K×N as reported, on a device's whole budget
    power_share: Floats  # K×N, of the budget
    local_ghz: Floats  # K
    remote_ghz: Floats  # K
    most_ghz: float  # where the scale of capacity ends
    queue_share: Floats | None  # K, of the buffer: what the slot left waiting


def look(system: System, episode: Episode, state: State, out: Output, row: int) -> View:
    """Gather what both kinds of picture show."""
    steps = int(out.steps[row])
    slot = max(steps - 1, 0)
    local = state.local_hz[row] / 1e9
    remote = state.remote_hz[row] / 1e9
    owns = state.owner[row] == np.arange(len(local))[:, None]
    server_hz = episode.server_hz[row, slot] if system.disturbed else system.server_hz
    server = f"{remote.sum() * 1e9 / server_hz:.0%} used" if server_hz else "down"
    outcome = f"{local.sum() + remote.sum():.2f} GHz in all, server {server}"
    queue_share = None
    if system.queued:
        queue_share = (state.backlog[row] - episode.arriving[row, steps]) / system.buffer_cycles
    return View(
        heading=f"slot {slot}: {outcome if steps else 'nothing allocated yet'}",
        snr=episode.reported_gain[row, slot].astype(np.float64) * system.power_w[:, None],
        power_share=owns * state.tx_power_w[row] / system.power_w[:, None],
        local_ghz=local,
        remote_ghz=remote,
        most_ghz=max(2 * system.share_hz / 1e9, (local + remote).max()),
        queue_share=queue_share,
    )


def describe(view: View) -> str:
    """As text."""
    lines = [view.heading]
    for device, (local, remote) in enumerate(zip(view.local_ghz, view.remote_ghz, strict=True)):
        line = f"device {device:<3}{bar((local + remote) / view.most_ghz)} {local:.2f} + {remote:.2f} GHz"
        if view.queue_share is not None:
            line += f", queue {view.queue_share[device]:4.0%}"
        shares = view.power_share[device]
        owned = ", ".join(f"{n} ({shares[n]:.0%})" for n in np.flatnonzero(shares))
        lines.append(line + (f" on subcarrier {owned}" if owned else ""))
    return "\n".join(lines)


def picture(view: View, figure: "FigureBase") -> None:
    """The grid of devices and subcarriers, and beside each device its capacity and any queue."""
    widths = (2.5, 1.3) if view.queue_share is None else (2.5, 1, 0.7)
    grid, capacity, *queue = figure.subplots(1, len(widths), sharey=True, width_ratios=widths)
    _draw_grid(view, figure, grid)
    devices = np.arange(len(view.snr))
    capacity.barh(devices, view.local_ghz, 0.7, color=style.INDIGO, label="CPU")
    capacity.barh(devices, view.remote_ghz, 0.7, view.local_ghz, color=style.CYAN, label="server")
    capacity.set(xlim=(0, view.most_ghz), xlabel="capacity\n(GHz)")
    figure.legend(loc="outside lower right", ncols=2)
    if view.queue_share is not None:
        queue[0].barh(devices, 100, 0.7, color=style.PALE)
        queue[0].barh(devices, 100 * view.queue_share, 0.7, color=style.WINE)
        queue[0].set(xlim=(0, 100), xticks=[0, 100], xlabel="queue (% of\nbuffer)")


def _draw_grid(view: View, figure: "FigureBase", axes: Any) -> None:
    devices, subcarriers = view.snr.shape
    snr_db = 10 * np.log10(np.maximum(view.snr, 1e-30))
    shades = axes.imshow(snr_db, "Greys", vmin=_SNR_DB[0], vmax=_SNR_DB[1], alpha=0.6, aspect="auto")
    figure.colorbar(shades, ax=axes, location="bottom", label="SNR on the whole budget (dB)", aspect=30)
    device, subcarrier = np.nonzero(view.power_share)
    cell = max(min(_GRID_POINTS[0] / subcarriers, _GRID_POINTS[1] / devices), 4)
    area = cell**2 * view.power_share[device, subcarrier]
    axes.scatter(subcarrier, device, area, style.VERMILION, linewidths=0)
    axes.set(xlabel="subcarrier; a dot's area is its power", ylabel="device")
    axes.set_title(view.heading, size=9, loc="left")
    axes.locator_params(integer=True, min_n_ticks=1)
