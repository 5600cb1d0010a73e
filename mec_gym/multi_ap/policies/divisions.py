"""Equal division, TSF and DRF over a batch. Their answers are `direct` actions."""

from mec_gym.compiled.kernels import kernel
from mec_gym.compiled.threads import Rows
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.types import Floats
from mec_gym.multi_ap.allocators.maxmin import dominant_shares, max_min
from mec_gym.multi_ap.allocators.program import equal_shares, make_program
from mec_gym.multi_ap.env.market import seated_market, write_shares
from mec_gym.multi_ap.env.state import State, System


@kernel
def equal_actions(system: System, state: State, out: Output, actions: Floats) -> None:
    """Equal division."""
    for row in range(len(actions)):
        if out.end[row] == RUNNING:
            market, positions = seated_market(system, state, row)
            program = make_program(market)
            write_shares(program, positions, equal_shares(program), actions[row])


@kernel
def max_min_actions(
    system: System, state: State, out: Output, dominant: bool, actions: Floats, rows: Rows
) -> int:
    """DRF if `dominant`, or else TSF. Return how many solves fell short."""
    failures = 0
    for row in range(rows.first, rows.last):
        if out.end[row] == RUNNING:
            market, positions = seated_market(system, state, row)
            program = make_program(market)
            level = dominant_shares(market, program) if dominant else program.gain
            shares, finished = max_min(program, level)
            write_shares(program, positions, shares, actions[row])
            if not finished:
                failures += 1
    return failures
