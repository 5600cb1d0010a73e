"""The hindsight bound: a program that knows the whole episode.

With x[b, s] the share of bid b admitted on machine type s, for every type that meets its deadline:

    maximise    Σ value·x
    subject to  Σ x ≤ 1 for each bid
                Σ subchannels·x ≤ a station's subchannels, over the bids that stay in a slot
                Σ machine_hz·x ≤ a cloud's capacity, likewise

Clouds share nothing, so each has its own program. Use only falls after the last slot, which ends the limits.
If capacities change, a bid needs a machine that fits its cloud when it arrives. Bookings outlast a fall in
capacity, so a slot's limit is the largest capacity that any bid which may still run found on arrival.

The LP lets x lie in [0, 1]. With x in {0, 1}, the optimum is that of the best policy in hindsight, but takes
too long to find. HiGHS's dual bound is valid at every moment, so it is taken after a fixed amount of work.
"""

from functools import partial
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from mec_gym.admission.env.state import Bids, System
from mec_gym.compiled.interrupts import interruptible
from mec_gym.core.types import Floats, Ints
from mec_gym.world.bookings import FIT

_CHECKS = 14  # that HiGHS makes for an interrupt before it is stopped: about one for each round of cuts
_LARGEST_MILP = 100_000  # entries of an episode's constraints; a larger episode gets the LP's bound
_MARGIN = 1e-7  # on the dual bound, for HiGHS's tolerances
_LP_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off"}
_MILP_OPTIONS = {  # all work goes into cuts, and none into finding solutions
    "presolve": "on",
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class _Program(NamedTuple):
    """Maximise value·x subject to use·x ≤ 1."""

    value: Floats  # in mean values
    use: sparse.csr_array


def hindsight_bound(system: System, bids: Bids, row: int, integer: bool = False) -> float:
    """A value that no policy exceeds on the row's episode. With `integer`, cuts tighten that of the LP."""
    admissible = bids.subchannels[row, : system.decisions[row]] > 0
    bid_cloud = system.station_cloud[row, bids.station[row, : len(admissible)]]
    if system.disturbed:
        present_hz = bids.cloud_hz[row, np.arange(len(admissible)), bid_cloud]
        admissible &= present_hz[:, None] >= system.machine_hz * (1 - FIT)
    programs = []
    for cloud in np.unique(bid_cloud[admissible.any(axis=1)]):
        bid, machine = np.nonzero(admissible & (bid_cloud == cloud)[:, None])
        programs.append(_program(system, bids, row, cloud, bid, machine))
    integer = integer and sum(program.use.nnz for program in programs) <= _LARGEST_MILP
    # HiGHS keeps the number of threads of a thread's first solve, so each solve has a new thread.
    bounds = [interruptible(partial(_solve, program, integer)) for program in programs]
    return sum(bounds) * system.mean_value


def _program(system: System, bids: Bids, row: int, cloud: int, bid: Ints, machine: Ints) -> _Program:
    first = bids.slot[row, bid]
    stay = np.minimum(bids.stay[row, bid, machine], system.slots - first)
    options = np.arange(len(bid))
    option = options.repeat(stay)  # one entry for each slot of each stay
    slot = first[option] + np.arange(len(option)) - (stay.cumsum() - stay)[option]
    radio = bids.subchannels[row, bid, machine] / system.subchannels[bids.station[row, bid]]
    limit_hz = np.full(system.slots, system.cloud_hz[cloud])
    if system.disturbed:
        limit_hz[:] = 0.0
        np.maximum.at(limit_hz, slot, bids.cloud_hz[row, bid, cloud][option])
    station_slot = bids.station[row, bid][option] * system.slots + slot
    once_per_bid = _constraints(bid, options, np.ones(len(bid)))
    within_stations = _constraints(station_slot, option, radio[option])
    within_cloud = _constraints(slot, option, system.machine_hz[machine][option] / limit_hz[slot])
    use = sparse.vstack([once_per_bid, within_stations, within_cloud], format="csr")
    return _Program(bids.value[row, bid] / system.mean_value, use)


def _constraints(key: Ints, column: Ints, use: Floats) -> sparse.csr_array:
    """A matrix with one row for each distinct key."""
    _, row = np.unique(key, return_inverse=True)
    return sparse.csr_array((use, (row, column)))


def _solve(program: _Program, integer: bool) -> float:
    value, use = program
    rows, columns = use.shape
    highs = highspy.Highs()
    for name, setting in _LP_OPTIONS.items():
        highs.setOptionValue(name, setting)
    highs.addVars(columns, np.zeros(columns), np.ones(columns))
    highs.changeColsCost(columns, np.arange(columns), -value)
    highs.addRows(rows, np.full(rows, -np.inf), np.ones(rows), use.nnz, use.indptr, use.indices, use.data)
    highs.run()
    # Any prices give a bound by weak duality, so the solver's tolerances cannot make this one too low.
    prices = np.maximum(-np.array(highs.getSolution().row_dual), 0.0)
    bound = float(prices.sum() + np.maximum(value - use.T @ prices, 0.0).sum())
    if integer:
        return min(bound, _dual_bound(highs, columns))
    return bound


def _dual_bound(highs: highspy.Highs, columns: int) -> float:
    """Make the variables binary, and stop after `_CHECKS`. No clock is read, so the result repeats."""
    checks = 0

    def count(event: Any) -> None:
        nonlocal checks
        checks += 1
        if checks >= _CHECKS:
            event.interrupt()

    for name, setting in _MILP_OPTIONS.items():
        highs.setOptionValue(name, setting)
    highs.clearSolver()  # or HiGHS would first try to round the LP's solution
    highs.changeColsIntegrality(columns, np.arange(columns), np.ones(columns, np.uint8))
    highs.cbMipInterrupt.subscribe(count)
    highs.run()
    if highs.getModelStatus() not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInterrupt):
        return np.inf
    return float(-highs.getInfo().mip_dual_bound * (1 + _MARGIN))
