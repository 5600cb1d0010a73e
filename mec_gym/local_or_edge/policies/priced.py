"""`greedy` and `priced`: each task takes its cheapest option. `greedy` is `priced` with every price at 0.

In the central forms the devices choose in turn, and each sees the choices before it. In the decentralised
forms all choose at once, on what their own observations hold.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.heuristics.correction import correct
from mec_gym.local_or_edge.env.simulator import LocalOrEdgeSimulator
from mec_gym.local_or_edge.env.state import (
    CPU,
    Episode,
    State,
    System,
    Task,
    cycles_of,
    is_sharing,
    sending_option,
)
from mec_gym.local_or_edge.env.survey import Survey, new_survey, take_survey
from mec_gym.local_or_edge.policies.forecast import Forecast, on_cpu, on_server

CONSTANTS = {
    # The forecast:
    "mean_channel": Constant(0.1, 0.0, 1.0),  # weight of the channel without fading, beside the reported one
    "staying_sharers": Constant(0.7, 0.0, 1.5),  # how much a server's present queues count
    "coming_sharers": Constant(0.3, 0.0, 1.5),  # how much the devices that send to it count
    "announced_sharers": Constant(0.7, 0.0, 1.5),  # how much a choice of this slot counts as a queue there
    # The risk of a drop rises from 0 to 1 over 1 + `ramp` slots, from `margin` slots before the deadline:
    "margin": Constant(1.0, -2.0, 6.0),
    "ramp": Constant(2.0, 0.0, 12.0),
    # Prices in slots of delay, for each slot that the task takes of a resource:
    "band_price": Constant(2.0, 0.0, 8.0),  # times the others on the band
    "server_price": Constant(1.0, 0.0, 4.0),  # times the others on the server or on their way
    "band_rent": Constant(4.0, 0.0, 16.0),  # times the load, for the tasks still to come
    "server_rent": Constant(1.0, 0.0, 6.0),
    "radio_rent": Constant(3.0, 0.0, 12.0),  # times the chance of a task, for the device's own next ones
    "cpu_rent": Constant(0.3, 0.0, 4.0),
}
NO_PRICES = {**dict.fromkeys(CONSTANTS, 0.0), "staying_sharers": 1.0}


class Features(NamedTuple):
    """What the correction is shown of an option."""

    local: float
    delay: float
    slack: float
    wait: float
    held: float
    band_slots: float
    server_slots: float
    senders: float
    sharers: float
    backlog: float
    load: float
    undecided: float  # new tasks per server whose turn is still to come


def _build(in_turn: bool, simulator: LocalOrEdgeSimulator, parameters: Parameters) -> BatchPolicy:
    survey = new_survey(simulator.scenario)

    def act(observations: Floats32) -> Ints:
        actions = np.full((simulator.num_envs, simulator.scenario.devices), CPU)
        _choose(
            simulator.system,
            simulator.episode,
            simulator.state,
            simulator.out,
            survey,
            parameters,
            in_turn,
            actions,
        )
        return actions

    return act


CENTRAL = Tunable(
    partial(_build, True), CONSTANTS, Features._fields, generations=60, correction_generations=300
)
DECENTRALISED = Tunable(partial(_build, False), CONSTANTS, generations=60)


@inner
def _choose(
    system: System,
    episode: Episode,
    state: State,
    out: Output,
    survey: Survey,
    parameters: Parameters,
    in_turn: bool,
    actions: Ints,
) -> None:
    _, devices, links = episode.server.shape
    for row in range(len(actions)):
        if out.end[row] != RUNNING:
            continue
        slot = out.steps[row]
        constants = parameters.constants[row]
        weights = parameters.weights[row]
        take_survey(system, episode, state, row, slot, survey)
        undecided = 0
        for deadline in episode.deadline[row, slot]:
            if deadline > 0:
                undecided += 1

        for device in range(devices):
            task = (row, slot, device)
            if episode.deadline[task] == 0:
                continue
            undecided -= 1
            least = np.inf
            for option in range(1 + links):
                if option == CPU:
                    forecast = on_cpu(system, episode, survey, task)
                else:
                    forecast = on_server(system, episode, state, survey, task, option - 1, constants)
                deadline = float(episode.deadline[task])
                cost = _cost(system, forecast, deadline, option, constants)
                cost += _correction(
                    system, forecast, deadline, option, undecided / len(survey.senders), weights
                )
                if cost < least:
                    least = cost
                    actions[row, device] = option
            if in_turn and actions[row, device] != CPU:
                _announce(system, episode, state, survey, task, actions[row, device], constants)


@inner
def _cost(system: System, forecast: Forecast, deadline: float, option: int, constants: Any) -> float:
    """The task's own expected cost, and the prices of what it takes from others."""
    if option == CPU or not system.shared_band:  # nothing fades, and a fixed radio is a queue like the CPU
        risk = 1.0 if forecast.delay > deadline else 0.0
        rent = constants.cpu_rent
    else:
        risk = min(max((forecast.delay + constants.margin - deadline) / (1 + constants.ramp), 0.0), 1.0)
        rent = constants.radio_rent
    own = (1 - risk) * forecast.delay * system.slot_s + risk * system.drop_cost

    # A task that is dropped stops taking anything.
    held = min(forecast.held, max(deadline - forecast.wait, 0.0))
    done_share = min(deadline / forecast.delay, 1.0)
    own += system.energy_weight * forecast.joules * held / forecast.held

    band_price = constants.band_price * forecast.senders + constants.band_rent * system.load
    server_price = constants.server_price * (forecast.sharers + forecast.senders)
    server_price += constants.server_rent * system.load
    slots = band_price * forecast.band_slots * held / forecast.held
    slots += server_price * forecast.server_slots * done_share
    slots += rent * system.task_chance * held * (forecast.wait + held / 2)
    return float(own + slots * system.slot_s)


@inner
def _correction(
    system: System, forecast: Forecast, deadline: float, option: int, undecided: float, weights: Floats
) -> float:
    if len(weights) == 0:
        return 0.0
    features = Features(
        local=1.0 if option == CPU else 0.0,
        delay=min(forecast.delay / 5, 3.0) - 1,
        slack=math.tanh((deadline - forecast.delay) / 3),
        wait=min(forecast.wait / 2, 3.0),
        held=min(forecast.held / 3, 3.0),
        band_slots=min(forecast.band_slots, 3.0),
        server_slots=min(forecast.server_slots / 2, 3.0),
        senders=min(forecast.senders / 2, 3.0),
        sharers=min(forecast.sharers / 2, 3.0),
        backlog=min(forecast.backlog / 3, 3.0),
        load=min(4 * system.load - 2, 3.0),
        undecided=min(undecided, 3.0),
    )
    return 2 * system.slot_s * correct(weights, features)


@inner
def _announce(
    system: System, episode: Episode, state: State, survey: Survey, task: Task, option: int, constants: Any
) -> None:
    """Show a choice to the later devices as one more sender. On a fixed uplink only sharers matter."""
    row, _, device = task
    server = episode.server[row, device, option - 1]
    survey.backlog[server] += cycles_of(episode, task)
    if sending_option(state, row, device) != option:
        survey.senders[server] += 1
    if not is_sharing(state, row, device, option):
        survey.sharers[server] += constants.announced_sharers if system.shared_band else 1.0
