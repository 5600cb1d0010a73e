"""The admission methods as policies: each plans a slot's bids and plays that out."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mec_gym.admission.allocators import greedy, search
from mec_gym.admission.allocators.methods import exact
from mec_gym.admission.env.simulator import AdmissionSimulator
from mec_gym.admission.env.state import Bids, State, System, auction_at
from mec_gym.admission.problem import AdmissionProblem, AdmissionSolution
from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.plans import UNSOLVED, Plan, Planner, begin_plan, plan_holds
from mec_gym.core.records import PolicyRecord, summary_of
from mec_gym.core.types import Bools, Floats, Ints

PLANNERS = ("jcc", "value-greedy", "cross-entropy", "exact")
Allocator = Callable[[AdmissionProblem], AdmissionSolution]
_JCC, _VALUE_GREEDY, _CROSS_ENTROPY, _EXACT, _OUTSIDE = range(5)
_QUICK_STEPS = 200_000  # of branch and bound before HiGHS takes over


class Accounts(NamedTuple):
    """What JCC charges."""

    payment: Floats  # (n, window) for each step of the plan
    revenue: Floats  # (n) from the bids that it has admitted in this episode


class AuctionPlanner(Planner):
    """Admits the visible bids by one of `PLANNERS`, or by a function of the problem."""

    def __init__(self, method: str | Allocator, simulator: AdmissionSimulator) -> None:
        super().__init__(simulator.num_envs, simulator.scenario.window)
        self.method = PLANNERS.index(method) if isinstance(method, str) else _OUTSIDE
        self.allocate: Allocator = exact if isinstance(method, str) else method  # for unsolved rows
        self.simulator = simulator
        self.accounts = Accounts(np.zeros(self.plan.actions.shape), np.zeros(simulator.num_envs))

    def follow(self, actions: Ints) -> bool:
        sim = self.simulator
        return _follow(
            sim.system,
            sim.bids,
            sim.state,
            sim.out,
            sim.resets,
            self.plan,
            self.accounts,
            self.method,
            actions,
        )

    def solve(self, row: int) -> None:
        _store(self.simulator.bids, self.plan, row, self.allocate(self.simulator.problem(row)).admitted)

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        """JCC's revenue, from critical values in each slot's auction."""
        return {"revenue": self.accounts.revenue[rows]} if self.method == _JCC else {}


def allocator_policy(allocate: Allocator) -> PolicyRecord:
    """The policy that plays out a checked allocator's answers."""
    return PolicyRecord(partial(AuctionPlanner, allocate), summary_of(allocate), reads_observation=False)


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
    """Fill `actions`. True if some rows are left `UNSOLVED`, for a solver outside the kernel."""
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
            elif method == _OUTSIDE or not search.branch_and_bound(auction, admitted, _QUICK_STEPS):
                actions[row] = UNSOLVED
                unsolved = True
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
