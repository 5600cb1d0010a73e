"""The admission methods as policies: each plans a slot's bids and plays that out."""

from typing import NamedTuple

import numpy as np

from mec_gym.admission import greedy, search
from mec_gym.admission.methods import exact
from mec_gym.admission.simulator import AdmissionSimulator
from mec_gym.admission.state import Bids, State, System, auction_at
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.jit import inner, kernel
from mec_gym.core.plans import Plan, begin_plan, new_plan, plan_holds
from mec_gym.core.types import Bools, Floats, Floats32, Ints

PLANNERS = ("jcc", "value-greedy", "cross-entropy", "exact")
_JCC, _VALUE_GREEDY, _CROSS_ENTROPY = range(3)
_UNSOLVED = -1
_QUICK_STEPS = 200_000  # of branch and bound before HiGHS takes over


class Accounts(NamedTuple):
    """What JCC charges."""

    payment: Floats  # (n, window) for each step of the plan
    revenue: Floats  # (n) from the bids that it has admitted in this episode


class Planner:
    """Plans again if the actions taken have left the plan, so it can advise from any state."""

    def __init__(self, method: str, simulator: AdmissionSimulator) -> None:
        self.method, self.simulator = PLANNERS.index(method), simulator
        self.plan = new_plan(simulator.num_envs, simulator.scenario.window)
        self.accounts = Accounts(np.zeros(self.plan.actions.shape), np.zeros(simulator.num_envs))

    def __call__(self, observations: Floats32) -> Ints:
        sim, plan = self.simulator, self.plan
        actions = np.zeros(sim.num_envs, np.int64)
        if _follow(
            sim.system, sim.bids, sim.state, sim.out, sim.resets, plan, self.accounts, self.method, actions
        ):
            for row in np.flatnonzero(actions == _UNSOLVED).tolist():
                _store(sim.bids, plan, row, exact(sim.problem(row)).admitted)
                actions[row] = plan.actions[row, 0]
        return actions

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        """JCC's revenue, from critical values in each slot's auction."""
        return {"revenue": self.accounts.revenue[rows]} if self.method == _JCC else {}


@kernel
def _follow(
    system: System,
    bids: Bids,
    state: State,
    out: Output,
    resets: Ints,
    plan: Plan,
    accounts: Accounts,
    method: int,
    actions: Ints,
) -> bool:
    """Fill `actions`. True if some rows are left `_UNSOLVED`, for a solver outside the kernel."""
    unsolved = False
    for row, bid in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        new_episode = plan.episode[row] != resets[row]
        if new_episode:
            accounts.revenue[row] = 0.0
        first_asked = new_episode or plan.asked[row] != bid
        if not plan_holds(plan, out, resets, row):
            auction = auction_at(system, bids, state, row, bid)
            admitted = np.zeros(len(auction.value), np.bool_)
            begin_plan(plan, out, resets, row, len(admitted))
            if method == _JCC:
                greedy.jcc(auction, admitted, accounts.payment[row])
            elif method == _VALUE_GREEDY:
                greedy.admit_in_order(auction, greedy.rank(auction, auction.value), admitted)
            elif method == _CROSS_ENTROPY:
                search.cross_entropy(auction, admitted, 0, search.SAMPLES, search.ROUNDS)
            elif not search.branch_and_bound(auction, admitted, _QUICK_STEPS):
                actions[row], unsolved = _UNSOLVED, True
                continue
            _store(bids, plan, row, admitted)
        actions[row] = plan.actions[row, bid - plan.first[row]]
        if first_asked:
            accounts.revenue[row] += accounts.payment[row, bid - plan.first[row]]
    return unsolved


@inner
def _store(bids: Bids, plan: Plan, row: int, admitted: Bools) -> None:
    for index, wins in enumerate(admitted):
        plan.actions[row, index] = 1 + bids.machine[row, plan.first[row] + index] if wins else 0
