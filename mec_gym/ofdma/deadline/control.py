"""From an action to the slot's allocation of subcarriers and power, under each of the two controls."""

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.types import Floats, Ints
from mec_gym.ofdma.allocators.bids import grant
from mec_gym.ofdma.allocators.power import set_power
from mec_gym.ofdma.allocators.waterfilling import Work, choose_owners
from mec_gym.ofdma.deadline.state import State, System, usable_w
from mec_gym.ofdma.env.control import with_server
from mec_gym.ofdma.problem import Allocation, Cell

POWER, GIVE_UP = range(2)  # the first entries of a device's action


@inner
def fill_budgets(
    system: System,
    state: State,
    out: Output,
    actions: Floats,
    cell: Cell,
    weights: Floats,
    work: Work,
    owner: Ints,
    allocation: Allocation,
) -> None:
    """Water-filling under `budgets` actions. `cell.power_w` is work space."""
    for row in range(len(actions)):
        if out.end[row] != RUNNING:
            continue
        for device in range(len(cell.power_w)):
            share = (1 + actions[row, device, POWER]) / 2
            cell.power_w[device] = share * _available_w(system, state, actions, row, device)
        one = slice(row, row + 1)
        own = Allocation(
            allocation.owner[one],
            allocation.tx_power_w[one],
            allocation.local_hz[one],
            allocation.remote_hz[one],
        )
        present = with_server(cell, state.server_hz[row])
        choose_owners(present, state.gain[one], weights, out.end[one], work, owner)
        set_power(present, state.gain[one], weights, owner, out.end[one], work.owned, work.split, own)


@inner
def grant_bids(
    system: System, state: State, out: Output, actions: Floats, cell: Cell, allocation: Allocation
) -> None:
    """The allocation of `direct` actions. A device without work wins nothing."""
    for row in range(len(actions)):
        if out.end[row] != RUNNING:
            continue
        for device in range(len(cell.power_w)):
            cell.power_w[device] = _available_w(system, state, actions, row, device)
        grant(with_server(cell, state.server_hz[row]), state.gain[row], actions[row], allocation, row)


@inner
def _available_w(system: System, state: State, actions: Floats, row: int, device: int) -> float:
    """The device's usable power, or 0 if the action leaves it no job."""
    kept = state.queued[row, device]
    if actions[row, device, GIVE_UP] > 0:
        kept -= 1
    return usable_w(system, state, row, device) if kept > 0 else 0.0
