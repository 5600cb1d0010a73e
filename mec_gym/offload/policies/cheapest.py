"""`cheapest`: a heuristic that needs only `extra` and `work` of the `features` observation."""

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Floats32, Ints
from mec_gym.offload.env.episode import Tasks
from mec_gym.offload.env.simulator import OffloadSimulator
from mec_gym.offload.env.state import State, System, path_cost
from mec_gym.world.bookings import scarcity

# The best on a grid, over training episodes from 0.4 to 1.3 times the default load. The limit is in largest
# demands × mean holding times, at the default load.
WORK_LIMIT = 1.8
FAIR_WORK_LIMIT = 2.5
STEEPNESS = 4.0


def cheapest(simulator: OffloadSimulator) -> BatchPolicy:
    """The cheapest feasible path, but a task with too much work for the load is rejected."""
    system = simulator.system
    default = type(simulator.scenario).checked({})
    limit = (FAIR_WORK_LIMIT if system.fair else WORK_LIMIT) * system.max_demand * system.hold_slots
    limit /= scarcity(system.load, default.offered_load, STEEPNESS)

    def act(observations: Floats32) -> Ints:
        actions = np.zeros(simulator.num_envs, np.int64)
        _choose(system, simulator.tasks, simulator.state, simulator.out, limit, actions)
        return actions

    return act


@inner
def _choose(system: System, tasks: Tasks, state: State, out: Output, limit: float, actions: Ints) -> None:
    _, aps, servers = system.access_cost.shape
    for row, task in enumerate(out.steps):
        if out.end[row] == RUNNING and tasks.demand[row, task] * tasks.hold[row, task] < limit:
            best = system.reject_cost
            for ap in range(aps):
                for server in range(servers):
                    cost = path_cost(system, tasks, state, row, task, ap, server)
                    if cost < best:
                        best = cost
                        actions[row] = 1 + ap * servers + server
