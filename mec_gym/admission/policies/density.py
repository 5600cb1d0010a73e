"""`density`: a heuristic that needs only `log_density` of the `features` observation."""

import numpy as np

from mec_gym.admission.env.simulator import AdmissionSimulator
from mec_gym.admission.env.state import Bids, State, System, smallest_fit
from mec_gym.admission.scenario import RunningScenario
from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.world.bookings import scarcity

# Where fitting starts. The threshold is in mean values for an occupancy of 1 over a mean holding time, at the
# default load.
THRESHOLD = 2.2
RUNNING_THRESHOLD = 2.6
STEEPNESS = 1.5  # how fast the threshold falls as the load does


def density(simulator: AdmissionSimulator) -> BatchPolicy:
    """Admit on the smallest profile that fits, if the value for its work passes a threshold."""
    tunable = RUNNING_DENSITY if isinstance(simulator.scenario, RunningScenario) else DENSITY
    return tunable.with_values()(simulator)


def _build(simulator: AdmissionSimulator, parameters: Parameters) -> BatchPolicy:
    system = simulator.system
    constants = parameters.constants
    usual_load = type(simulator.scenario).checked({}).offered_load
    scarcities = [scarcity(system.load, usual_load, steepness) for steepness in constants["steepness"]]
    prices = constants["threshold"] * scarcities * system.mean_value / system.mean_hold

    def act(observations: Floats32) -> Ints:
        actions = np.zeros(simulator.num_envs, np.int64)
        _choose(system, simulator.bids, simulator.state, simulator.out, prices, actions)
        return actions

    return act


def _tunable(threshold: float) -> Tunable:
    constants = {"threshold": Constant(threshold, 0.0, 10.0), "steepness": Constant(STEEPNESS, 0.0, 6.0)}
    return Tunable(_build, constants, generations=20)


DENSITY = _tunable(THRESHOLD)
RUNNING_DENSITY = _tunable(RUNNING_THRESHOLD)


@inner
def _choose(system: System, bids: Bids, state: State, out: Output, prices: Floats, actions: Ints) -> None:
    for row, bid in enumerate(out.steps):
        if out.end[row] == RUNNING:
            machine, occupancy = smallest_fit(system, bids, state, row, bid)
            if machine >= 0 and bids.value[row, bid] > prices[row] * occupancy * bids.stay[row, bid, machine]:
                actions[row] = 1 + machine
