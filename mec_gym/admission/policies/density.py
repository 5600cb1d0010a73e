"""`density`: a heuristic that needs only `log_density` of the `features` observation."""

import numpy as np

from mec_gym.admission.env.simulator import AdmissionSimulator
from mec_gym.admission.env.state import Bids, State, System, smallest_fit
from mec_gym.admission.scenario import RunningScenario
from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Floats32, Ints
from mec_gym.world.bookings import scarcity

# The best on a grid, over training episodes from 0.4 to 1.3 times the default load. The threshold is in mean
# values for an occupancy of 1 over a mean holding time, at the default load.
THRESHOLD = 2.2
RUNNING_THRESHOLD = 2.6
STEEPNESS = 1.5


def density(simulator: AdmissionSimulator) -> BatchPolicy:
    """Admit on the smallest profile that fits, if the value for its work passes a threshold."""
    system = simulator.system
    default = type(simulator.scenario).checked({})
    threshold = RUNNING_THRESHOLD if isinstance(simulator.scenario, RunningScenario) else THRESHOLD
    threshold *= scarcity(system.load, default.offered_load, STEEPNESS)
    price = threshold * system.mean_value / system.mean_hold

    def act(observations: Floats32) -> Ints:
        actions = np.zeros(simulator.num_envs, np.int64)
        _choose(system, simulator.bids, simulator.state, simulator.out, price, actions)
        return actions

    return act


@inner
def _choose(system: System, bids: Bids, state: State, out: Output, price: float, actions: Ints) -> None:
    for row, bid in enumerate(out.steps):
        if out.end[row] == RUNNING:
            machine, occupancy = smallest_fit(system, bids, state, row, bid)
            if machine >= 0 and bids.value[row, bid] > price * occupancy * bids.stay[row, bid, machine]:
                actions[row] = 1 + machine
