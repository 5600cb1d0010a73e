"""The allocators as policies: solve the batch at its first task, then play that plan out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mec_gym.compiled.kernels import kernel
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.plans import UNSOLVED, Plan, Planner, begin_plan, plan_holds
from mec_gym.core.records import PolicyRecord, summary_of
from mec_gym.core.types import Ints
from mec_gym.offload.allocators import exact, greedy, matching
from mec_gym.offload.allocators.methods import METHODS
from mec_gym.offload.env.episode import Tasks
from mec_gym.offload.env.simulator import OffloadSimulator
from mec_gym.offload.env.state import State, System, free_compute, window_end
from mec_gym.offload.problem import Batch, OffloadProblem, OffloadSolution

PLANNERS = ("cga", "mga", "fga", "adma", "exact", "exact-fair")
Allocator = Callable[[OffloadProblem], OffloadSolution]
_QUICK_NODES = 10_000
_WITHIN_USERS: Any = np.bool_(False)  # not a literal, for which numba would compile `mga` once more


class AssignmentPlanner(Planner):
    """Assigns the visible tasks by one of `PLANNERS`."""

    def __init__(self, method: str, simulator: OffloadSimulator) -> None:
        super().__init__(simulator.num_envs, simulator.scenario.window)
        self.method = method
        self.simulator = simulator

    def follow(self, actions: Ints) -> bool:
        sim = self.simulator
        follow = _FOLLOW[self.method]
        return follow(sim.system, sim.tasks, sim.state, sim.out, sim.resets, self.plan, actions)

    def solve(self, row: int) -> None:
        ap, server = self._optimum(row)
        _store(self.plan, row, ap, server, self.simulator.scenario.servers)

    def _optimum(self, row: int) -> tuple[Ints, Ints]:
        """Kept out of `follow`, so that only those who ask for an exact policy wait for it to compile."""
        sim = self.simulator
        batch = _batch(sim.system, sim.tasks, sim.state, row, sim.out.steps[row])
        ap, server = np.empty((2, len(batch.user)), np.int64)
        search = exact.branch_and_bound if self.method == "exact" else exact.branch_and_bound_fair
        if search(batch, ap, server, _QUICK_NODES):
            return ap, server
        solution = METHODS[self.method](sim.problem(row))
        assert solution.ap is not None and solution.server is not None  # rejection is always feasible
        return solution.ap, solution.server


class AllocatorPlanner(Planner):
    """Assigns the visible tasks by a function of the problem, such as a user's allocator."""

    def __init__(self, allocate: Allocator, simulator: OffloadSimulator) -> None:
        super().__init__(simulator.num_envs, simulator.scenario.window)
        self.allocate = allocate
        self.simulator = simulator

    def follow(self, actions: Ints) -> bool:
        sim = self.simulator
        return _follow_outside(sim.system, sim.tasks, sim.state, sim.out, sim.resets, self.plan, actions)

    def solve(self, row: int) -> None:
        solution = self.allocate(self.simulator.problem(row))
        assert solution.ap is not None and solution.server is not None  # the check requires them
        _store(self.plan, row, solution.ap, solution.server, self.simulator.scenario.servers)


def allocator_policy(allocate: Allocator) -> PolicyRecord:
    """The policy that plays out a checked allocator's answers."""
    return PolicyRecord(partial(AllocatorPlanner, allocate), summary_of(allocate), reads_observation=False)


def _follower(solver: Callable[[Batch, Ints, Ints], bool]) -> Callable[..., bool]:
    """A kernel for one method, so that nobody waits for another method to compile."""

    def follow(
        system: System, tasks: Tasks, state: State, out: Output, resets: Ints, plan: Plan, actions: Ints
    ) -> bool:
        """Fill `actions`. True if some rows are left `UNSOLVED`, for a solver outside the kernel."""
        unsolved = False
        for row in range(len(actions)):
            task = out.steps[row]
            if out.end[row] != RUNNING:
                continue
            if not plan_holds(plan, out, resets, row):
                batch = _batch(system, tasks, state, row, task)
                ap, server = np.empty(len(batch.user), np.int64), np.empty(len(batch.user), np.int64)
                begin_plan(plan, out, resets, row, len(ap))
                if not solver(batch, ap, server):
                    actions[row] = UNSOLVED
                    unsolved = True
                    continue
                _store(plan, row, ap, server, system.access_cost.shape[2])
            actions[row] = plan.actions[row, task - plan.first[row]]
        return unsolved

    follow.__qualname__ = f"follow{solver.__name__}"  # its name in the cache
    return kernel(follow)


@kernel
def _cga(batch: Batch, ap: Ints, server: Ints) -> bool:
    greedy.cga(batch, ap, server)
    return True


@kernel
def _mga(batch: Batch, ap: Ints, server: Ints) -> bool:
    greedy.mga(batch, ap, server, 1.0, 1.0, _WITHIN_USERS)
    return True


@kernel
def _fga(batch: Batch, ap: Ints, server: Ints) -> bool:
    greedy.fga(batch, ap, server)
    return True


@kernel
def _adma(batch: Batch, ap: Ints, server: Ints) -> bool:
    matching.adma(batch, ap, server, True)
    return True


@kernel
def _outside(batch: Batch, ap: Ints, server: Ints) -> bool:
    """Leave the batch to the planner's `solve`."""
    return False


_follow_outside = _follower(_outside)
_FOLLOW = {
    "cga": _follower(_cga),
    "mga": _follower(_mga),
    "fga": _follower(_fga),
    "adma": _follower(_adma),
    "exact": _follow_outside,
    "exact-fair": _follow_outside,
}


@kernel
def _store(plan: Plan, row: int, ap: Ints, server: Ints, servers: int) -> None:
    for task in range(len(ap)):
        plan.actions[row, task] = 1 + ap[task] * servers + server[task] if ap[task] >= 0 else 0


@kernel
def _batch(system: System, tasks: Tasks, state: State, row: int, first: int) -> Batch:
    """`OffloadSimulator.problem(row).batch()`, without leaving the kernel."""
    _, aps, servers = system.access_cost.shape
    count = window_end(system, tasks, row, first) - first
    slot = tasks.slot[row, first]
    user = np.zeros(count, np.int64)
    demand = np.empty((count, servers))
    link_cost = np.empty((count, aps))
    most_delay = most_energy = 0.0
    for index in range(count):
        task = first + index
        if index > 0:
            user[index] = user[index - 1]
            if tasks.user[row, task] != tasks.user[row, task - 1]:
                user[index] += 1
        demand[index] = tasks.demand[row, task]
        for ap in range(aps):
            delay = tasks.delay[row, task, ap]
            energy = tasks.energy[row, task, ap]
            link_cost[index, ap] = delay + energy
            if delay < np.inf:
                most_delay = max(most_delay, delay)
                most_energy = max(most_energy, energy)
    connections = np.empty(aps, np.int64)
    compute = np.empty(servers)
    for ap in range(aps):
        connections[ap] = int(system.ap_slots[ap] - state.ap_held[row, slot, ap])
    for server in range(servers):
        compute[server] = max(free_compute(system, tasks, state, row, first, server), 0.0)
    access_cost = system.access_cost[row]
    ones = np.ones(count)
    ceiling = most_delay + most_energy + access_cost.max()
    return Batch(
        user=user,
        demand=demand,
        link_cost=link_cost,
        access_weight=ones,
        access_cost=access_cost,
        ap_slots=connections,
        server_capacity=compute,
        fairness=ones,
        reject_cost=system.reject_cost,
        ceiling=ceiling,
    )
