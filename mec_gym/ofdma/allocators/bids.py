"""Allocation by bids: devices ask for shares of their power, and the highest bid takes a subcarrier."""

import math

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats, Floats32
from mec_gym.ofdma.problem import Allocation, Cell


@inner
def grant_bids(cell: Cell, gain: Floats, skip: Array, actions: Floats, allocation: Allocation) -> None:
    """`grant` for each row of a batch."""
    for row in range(len(actions)):
        if not skip[row]:
            grant(cell, gain[row], actions[row], allocation, row)


@inner
def grant(cell: Cell, gain: Floats, bids: Floats, allocation: Allocation, row: int) -> None:
    """A device's first bid is for its CPU and its last are for the subcarriers: -1 to 1 is none to all."""
    devices, subcarriers = gain.shape
    owner = allocation.owner[row]
    power_w = allocation.tx_power_w[row]
    first = bids.shape[1] - subcarriers
    for subcarrier in range(subcarriers):
        winner, highest = -1, -1.0
        for device in range(devices):
            if bids[device, first + subcarrier] > highest and cell.power_w[device] > 0:
                winner, highest = device, bids[device, first + subcarrier]
        owner[subcarrier] = winner
        power_w[subcarrier] = cell.power_w[winner] * (1 + highest) / 2
    _fit_budgets(cell, gain, bids, allocation, row)
    _fit_server(cell, gain, allocation, row)


@inner
def _fit_budgets(cell: Cell, gain: Floats, bids: Floats, allocation: Allocation, row: int) -> None:
    """Only the bids that won count against a budget."""
    owner = allocation.owner[row]
    power_w = allocation.tx_power_w[row]
    for device, budget_w in enumerate(cell.power_w):
        capacitance = cell.capacitance[device]
        cpu_w = min(budget_w * (1 + bids[device, 0]) / 2, capacitance * cell.max_cpu_hz[device] ** 2)
        asked_w = cpu_w
        for subcarrier in range(len(owner)):
            if owner[subcarrier] == device:
                asked_w += power_w[subcarrier]
        scale = budget_w / asked_w if asked_w > budget_w else 1.0
        nats = 0.0
        for subcarrier in range(len(owner)):
            if owner[subcarrier] == device:
                power_w[subcarrier] *= scale
                nats += math.log1p(power_w[subcarrier] * gain[device, subcarrier])
        allocation.local_hz[row, device] = math.sqrt(scale * cpu_w / capacitance)
        allocation.remote_hz[row, device] = cell.nat_hz[device] * nats


@inner
def _fit_server(cell: Cell, gain: Floats, allocation: Allocation, row: int) -> None:
    """Cut every rate by one factor, and its power to match."""
    remote_hz = allocation.remote_hz[row]
    power_w = allocation.tx_power_w[row]
    load_hz = 0.0
    for offloaded in remote_hz:
        load_hz += offloaded
    if load_hz <= cell.server_hz:
        return
    scale = cell.server_hz / load_hz
    for device in range(len(remote_hz)):
        remote_hz[device] *= scale
    for subcarrier, device in enumerate(allocation.owner[row]):
        own = gain[device, subcarrier] if device >= 0 else 0.0
        if own > 0:
            power_w[subcarrier] = math.expm1(scale * math.log1p(power_w[subcarrier] * own)) / own


def as_bids(allocation: Allocation, capacitance: Floats, budget_w: Floats) -> Floats32:
    """The bids (n, K, 1 + N) that ask for `allocation` out of budgets (K) or (n, K)."""
    owns = allocation.owner[:, None] == np.arange(len(capacitance))[:, None]
    cpu_power_w = capacitance[:, None] * allocation.local_hz[..., None] ** 2
    power_w = np.concatenate([cpu_power_w, owns * allocation.tx_power_w[:, None]], axis=2)
    # Rounded up: a tiny power on a huge gain must not vanish, and any excess is scaled back.
    wanted = (2 * power_w / np.maximum(budget_w, 1e-300)[..., None] - 1).clip(-1, 1)
    action = wanted.astype(np.float32)
    return np.where(action < wanted, np.nextafter(action, np.float32(1)), action)
