"""The queues with their deadlines, the batteries and the subcarriers, as text and as a picture."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mec_gym.core.types import Floats, Ints
from mec_gym.ofdma.deadline.state import Jobs, State, System
from mec_gym.pictures import style
from mec_gym.pictures.frames import bar

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


class View(NamedTuple):
    """The queues as they stand, and the allocation that led there."""

    heading: str
    device: Ints  # of each waiting job
    slots_left: Ints
    work: Floats  # in mean jobs
    longest: int  # deadline
    charge: Floats  # K; 1 on mains power
    power_share: Floats  # K×N


def look(system: System, jobs: Jobs, state: State, slot: int, row: int) -> View:
    """Gather what both kinds of picture show."""
    device, place = np.nonzero(np.arange(state.job.shape[2]) < state.queued[row, :, None])
    owns = state.owner[row] == np.arange(len(system.power_w))[:, None]
    mains = np.isinf(system.battery_j)
    return View(
        f"slot {slot}: {state.missed[row].sum()} of {state.arrived[row].sum()} jobs missed",
        device,
        jobs.due[row, state.job[row, device, place]] - slot + 1,
        state.left[row, device, place] / system.job_cycles,
        state.delays.shape[1] - 1,
        np.divide(state.battery_j[row], system.battery_j, out=np.ones(len(mains)), where=~mains),
        owns * state.tx_power_w[row] / system.power_w[:, None],
    )


def describe(view: View) -> str:
    """As text."""
    lines = [view.heading]
    for device, charge in enumerate(view.charge):
        due = ", ".join(map(str, view.slots_left[view.device == device]))
        owned = ", ".join(map(str, np.flatnonzero(view.power_share[device])))
        queue = f"jobs due in {due} slots" if due else "no job"
        sent = f"; sent on subcarrier {owned}" if owned else ""
        lines.append(f"device {device:<3}battery {bar(charge)} {queue}{sent}")
    return "\n".join(lines)


def picture(view: View, figure: "FigureBase") -> None:
    """Three panels, with a row for each device."""
    queue, battery, radio = figure.subplots(1, 3, sharey=True, width_ratios=(2.4, 1, 1.6))
    devices, subcarriers = view.power_share.shape
    size = min(600 / devices, 120)
    colours = np.where(view.slots_left <= 2, style.VERMILION, style.INDIGO).tolist()
    queue.scatter(view.slots_left, view.device, size * view.work, colours, alpha=0.7, linewidths=0)
    queue.set(xlim=(0, view.longest + 1), ylim=(devices - 0.5, -0.5), ylabel="device")
    queue.set_xlabel("slots to the deadline;\na dot's area is work left")
    queue.set_title(view.heading, size=9, loc="left")
    battery.barh(range(devices), 100, 0.6, color=style.PALE)
    battery.barh(range(devices), 100 * view.charge, 0.6, color=style.GREEN)
    battery.set(xlim=(0, 100), xticks=[0, 100], xlabel="battery (%)")
    device, subcarrier = np.nonzero(view.power_share)
    radio.scatter(
        subcarrier, device, 2 * size * view.power_share[device, subcarrier], style.CYAN, linewidths=0
    )
    radio.set(xlim=(-1, subcarriers), xlabel="subcarrier;\narea is power")
    for axes in (queue, radio):
        axes.locator_params(integer=True, min_n_ticks=1)
        axes.grid(axis="y")
