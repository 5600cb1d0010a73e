"""A user's allocator as a policy. It plays under `direct` control, the one in which its powers count too."""

import functools
from collections.abc import Callable

import numpy as np

from mec_gym.core.buffers import RUNNING
from mec_gym.core.records import BatchPolicy, PolicyRecord, summary_of
from mec_gym.core.types import Array, Floats32
from mec_gym.ofdma.allocators.bids import as_bids
from mec_gym.ofdma.deadline.control import GIVE_UP
from mec_gym.ofdma.deadline.simulator import DeadlineSimulator
from mec_gym.ofdma.policies.rules import Cells
from mec_gym.ofdma.problem import Allocation, OFDMAProblem, OFDMASolution, new_allocation

Method = Callable[[OFDMAProblem], OFDMASolution]


def cell_policy(method: Method) -> PolicyRecord:
    """On `OFDMA-v0` and `OFDMAQueue-v0`."""
    return _record(_in_cell, method)


def deadline_policy(method: Method) -> PolicyRecord:
    """On `OFDMADeadline-v0`, where it gives up no job."""
    return _record(_with_deadlines, method)


def _record(play: Callable[..., BatchPolicy], method: Method) -> PolicyRecord:
    build = functools.partial(play, method)
    return PolicyRecord(build, summary_of(method), controls=("direct",), reads_observation=False)


def _in_cell(method: Method, simulator: Cells) -> BatchPolicy:
    cell = simulator.cell
    return lambda observations: as_bids(_solved(method, simulator), cell.capacitance, cell.power_w)


def _with_deadlines(method: Method, simulator: DeadlineSimulator) -> BatchPolicy:
    def act(observations: Floats32) -> Array:
        bids = as_bids(_solved(method, simulator), simulator.cell.capacitance, simulator.usable_w())
        return np.insert(bids, GIVE_UP, -1.0, axis=2)

    return act


def _solved(method: Method, simulator: Cells | DeadlineSimulator) -> Allocation:
    """All that bids are made from: the owners, their power and the CPUs' speeds."""
    allocation = new_allocation(*simulator.state.gain.shape)
    for row in np.flatnonzero(simulator.out.end == RUNNING).tolist():
        solution = method(simulator.problem(row))
        assert solution.owner is not None  # it has passed the check
        allocation.owner[row] = solution.owner
        allocation.tx_power_w[row] = solution.tx_power_w
        allocation.local_hz[row] = np.sqrt(solution.cpu_power_w / simulator.cell.capacitance)
    return allocation
