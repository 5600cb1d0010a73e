"""The allocators over a batch whose rows each have a server of their own, and the rates that they reach.

An allocation is made on the reported gains and the server's present capacity, `server_hz` (n).
"""

import math

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats, Floats32, Ints
from mec_gym.ofdma.allocators import bids, power, waterfilling
from mec_gym.ofdma.allocators.waterfilling import Work
from mec_gym.ofdma.problem import Allocation, Cell


@inner
def with_server(cell: Cell, server_hz: float) -> Cell:
    """The cell with another server. It returns arrays uncounted, so only `@inner` code may call it."""
    return Cell(
        cell.power_w, cell.capacitance, cell.nat_hz, cell.max_cpu_hz, cell.required_hz, server_hz, cell.goal
    )


@inner
def choose_owners(
    cell: Cell, server_hz: Floats, gain: Floats, weights: Floats, skip: Array, work: Work, owner: Ints
) -> None:
    """Water-filling's owners."""
    for row in range(len(gain)):
        one = slice(row, row + 1)
        present = with_server(cell, server_hz[row])
        waterfilling.choose_owners(present, gain[one], weights[one], skip[one], work, owner[one])


@inner
def set_power(
    cell: Cell,
    server_hz: Floats,
    gain: Floats,
    weights: Floats,
    owner: Ints,
    skip: Array,
    work: Work,
    allocation: Allocation,
) -> None:
    """The optimal power for these owners."""
    for row in range(len(gain)):
        one = slice(row, row + 1)
        present = with_server(cell, server_hz[row])
        own = Allocation(
            allocation.owner[one],
            allocation.tx_power_w[one],
            allocation.local_hz[one],
            allocation.remote_hz[one],
        )
        power.set_power(present, gain[one], weights[one], owner[one], skip[one], work.owned, work.split, own)


@inner
def grant_bids(
    cell: Cell, server_hz: Floats, gain: Floats, skip: Array, actions: Floats, allocation: Allocation
) -> None:
    """The allocation that `direct` actions ask for."""
    for row in range(len(gain)):
        if not skip[row]:
            bids.grant(with_server(cell, server_hz[row]), gain[row], actions[row], allocation, row)


@inner
def transmit(
    nat_hz: Floats, server_hz: float, true_gain: Floats32, owner: Ints, tx_power_w: Floats, remote_hz: Floats
) -> None:
    """Set `remote_hz` to what one row's powers offload over the true channel.

    If that is more than the server can take, every rate is cut by one factor. The power is spent even so.
    """
    for device in range(len(remote_hz)):
        remote_hz[device] = 0.0
    load_hz = 0.0
    for subcarrier, device in enumerate(owner):
        if device >= 0:
            rate_hz = nat_hz[device] * math.log1p(tx_power_w[subcarrier] * true_gain[device, subcarrier])
            remote_hz[device] += rate_hz
            load_hz += rate_hz
    if load_hz > server_hz:
        for device in range(len(remote_hz)):
            remote_hz[device] *= server_hz / load_hz
