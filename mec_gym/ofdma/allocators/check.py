"""Feasibility and objectives in plain NumPy, from the problem's own fields and apart from the kernels."""

import numpy as np

from mec_gym.core.types import Floats, Ints
from mec_gym.ofdma.problem import MET, OFDMAProblem

_SLACK = 1 + 1e-9  # room for rounding


def capacities(
    problem: OFDMAProblem, owner: Ints, cpu_power_w: Floats, tx_power_w: Floats
) -> tuple[Floats, Floats]:
    """Each device's local and offloaded capacity in Hz."""
    owns = owner == np.arange(len(problem.gain))[:, None]
    bits_per_s = problem.bandwidth_hz * (owns * np.log1p(tx_power_w * problem.gain)).sum(axis=1) / np.log(2)
    return np.sqrt(cpu_power_w / problem.capacitance), problem.cycles_per_bit * bits_per_s


def violations(problem: OFDMAProblem, owner: Ints, cpu_power_w: Floats, tx_power_w: Floats) -> list[str]:
    """The power, CPU and server limits that an allocation breaks, in words."""
    devices = len(problem.gain)
    if not ((cpu_power_w >= 0).all() and (tx_power_w >= 0).all()):
        return ["a power is negative or not a number"]
    unowned = (owner < 0) | (owner >= devices)
    found = [f"subcarrier {n} has power but no owner" for n in np.flatnonzero(unowned & (tx_power_w > 0))]
    spent = cpu_power_w + np.bincount(owner[~unowned], tx_power_w[~unowned], devices)
    for k in np.flatnonzero(spent > problem.power_w * _SLACK):
        found.append(f"device {k} spends {spent[k]:.12g} W of {problem.power_w[k]:.12g}")
    local, remote = capacities(problem, owner, cpu_power_w, tx_power_w)
    for k in np.flatnonzero(local > problem.max_cpu_hz * _SLACK):
        found.append(f"device {k} runs at {local[k]:.12g} Hz of {problem.max_cpu_hz[k]:.12g}")
    if remote.sum() > problem.server_hz * _SLACK:
        found.append(f"the server has a load of {remote.sum():.12g} Hz of {problem.server_hz:.12g}")
    return found


def utility(problem: OFDMAProblem, capacity_hz: Floats) -> Floats:
    """The problem's utility of capacities that lie along the last axis."""
    if problem.utility == "maxmin":
        return np.asarray((problem.weights * capacity_hz).min(axis=-1))
    return np.asarray((np.log(capacity_hz) if problem.utility == "log" else capacity_hz) @ problem.weights)


def shortfall(problem: OFDMAProblem, capacity_hz: Floats) -> Floats:
    """What each device lacks of its requirement."""
    lacking = problem.required_hz - capacity_hz
    return np.where(lacking > MET * problem.required_hz, lacking, 0.0)
