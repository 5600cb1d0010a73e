"""The allocators as policies: each solves the present slot of every row, and asks for its answer."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Floats, Floats32
from mec_gym.multi_ap.env import market
from mec_gym.multi_ap.env.market import WEIGHT_RANGE
from mec_gym.multi_ap.env.observation import REQUEST_UNIT
from mec_gym.multi_ap.env.simulator import MultiAPSimulator
from mec_gym.multi_ap.env.state import State
from mec_gym.multi_ap.policies import divisions


class Urgency(NamedTuple):
    """A job that needs t more slots alone has the weight min(t / near, 1)^ease / (t + margin)^power.

    Without the first factor, a job that is nearly done would take far more than it can use in the slot.
    """

    power: float
    margin: float
    near: float
    ease: float


URGENCY = Urgency(0.97, 2.4, 0.71, 0.89)  # fitted to training episodes of the default scenario
_REQUEST_FACTOR = 1.2  # likewise


def mtp(simulator: MultiAPSimulator) -> BatchPolicy:
    """MTP with equal weights."""
    return lambda observations: _weighted(simulator, np.zeros(simulator.state.seated.shape))


def mtp_srpt(simulator: MultiAPSimulator, urgency: Urgency = URGENCY) -> BatchPolicy:
    """MTP with weights that fall with the time that each job would still need alone."""

    def act(observations: Floats32) -> Floats32:
        levels = np.zeros(simulator.state.seated.shape)
        _shortest_first(simulator.state, urgency, levels)
        return _weighted(simulator, levels)

    return act


def bidding(simulator: MultiAPSimulator) -> BatchPolicy:
    """The observation's own `request` feature, played as it is: what an agent gets without learning."""

    def act(observations: Floats32) -> Floats32:
        request = simulator.layout.split(observations)["cell"][..., -1]
        actions: Floats32 = np.minimum(2 * _REQUEST_FACTOR * REQUEST_UNIT * request - 1, 1)
        return actions

    return act


def _weighted(simulator: MultiAPSimulator, levels: Floats) -> Floats32:
    direct = simulator.scenario.control == "direct"
    return (simulator.product_actions(levels) if direct else levels).astype(np.float32)


@inner
def _shortest_first(state: State, urgency: Urgency, levels: Floats) -> None:
    """Fill `weights` actions, with a mean of 0 over the jobs that can run, before clipping."""
    for row in range(len(levels)):
        total = 0.0
        count = 0
        for position, job in enumerate(state.seated[row]):
            if job and state.monopoly[row, position] > 0:
                slots = state.left[row, position] / state.monopoly[row, position]
                eased = urgency.ease * np.log(min(slots / urgency.near, 1.0))
                levels[row, position] = (
                    eased - urgency.power * np.log(slots + urgency.margin)
                ) / WEIGHT_RANGE
                total += levels[row, position]
                count += 1
        for position, job in enumerate(state.seated[row]):
            if job and state.monopoly[row, position] > 0:
                levels[row, position] = min(max(levels[row, position] - total / count, -1.0), 1.0)


def allocator(method: str, simulator: MultiAPSimulator) -> BatchPolicy:
    """`eq`, `tsf` or `drf`, under `direct` control."""

    def act(observations: Floats32) -> Floats32:
        arrays = (simulator.system, simulator.state, simulator.out)
        actions = simulator.idle_actions()
        if method == "eq":
            divisions.equal_actions(*arrays, actions)
        else:
            solve = partial(divisions.max_min_actions, *arrays, method == "drf", actions)
            market.solve_rows(solve, simulator.num_envs, method)
        return actions.astype(np.float32)

    return act
