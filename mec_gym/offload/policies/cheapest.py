"""`cheapest`: a heuristic that needs only `extra` and `work` of the `features` observation."""

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.offload.env.episode import Tasks
from mec_gym.offload.env.simulator import OffloadSimulator
from mec_gym.offload.env.state import State, System, path_cost
from mec_gym.world.bookings import scarcity

# Where fitting starts. The limit is in largest demands × mean holding times, at the default load.
WORK_LIMIT = 1.8
FAIR_WORK_LIMIT = 2.5
STEEPNESS = 4.0  # how fast the limit rises as the load falls


def cheapest(simulator: OffloadSimulator) -> BatchPolicy:
    """The cheapest feasible path, but a task with too much work for the load is rejected."""
    return (FAIR_CHEAPEST if simulator.system.fair else CHEAPEST).with_values()(simulator)


def _build(simulator: OffloadSimulator, parameters: Parameters) -> BatchPolicy:
    system = simulator.system
    usual_load = type(simulator.scenario).checked({}).offered_load
    limits = parameters.constants["work_limit"] * system.max_demand * system.hold_slots
    limits /= [
        scarcity(system.load, usual_load, steepness) for steepness in parameters.constants["steepness"]
    ]

    def act(observations: Floats32) -> Ints:
        actions = np.zeros(simulator.num_envs, np.int64)
        _choose(system, simulator.tasks, simulator.state, simulator.out, limits, actions)
        return actions

    return act


def _tunable(work_limit: float) -> Tunable:
    constants = {"work_limit": Constant(work_limit, 0.1, 8.0), "steepness": Constant(STEEPNESS, 0.0, 8.0)}
    return Tunable(_build, constants, generations=20)


CHEAPEST = _tunable(WORK_LIMIT)
FAIR_CHEAPEST = _tunable(FAIR_WORK_LIMIT)


@inner
def _choose(system: System, tasks: Tasks, state: State, out: Output, limits: Floats, actions: Ints) -> None:
    _, aps, servers = system.access_cost.shape
    for row, task in enumerate(out.steps):
        if out.end[row] == RUNNING and tasks.demand[row, task] * tasks.hold[row, task] < limits[row]:
            best = system.reject_cost
            for ap in range(aps):
                for server in range(servers):
                    cost = path_cost(system, tasks, state, row, task, ap, server)
                    if cost < best:
                        best = cost
                        actions[row] = 1 + ap * servers + server
