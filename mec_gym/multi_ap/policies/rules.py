"""The allocators as policies: each solves the present slot of every row, and asks for its answer."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mec_gym.core.buffers import RUNNING
from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Floats, Floats32
from mec_gym.multi_ap.env import market
from mec_gym.multi_ap.env.observation import REQUEST_UNIT
from mec_gym.multi_ap.env.simulator import MultiAPSimulator
from mec_gym.multi_ap.policies import divisions, hurrying
from mec_gym.multi_ap.problem import MultiAPProblem, MultiAPSolution


class Urgency(NamedTuple):
    """A job that needs t more slots alone has the weight min(t / near, 1)^ease / (t + margin)^power.

    Without the first factor, a job that is nearly done would take far more than it can use in the slot.
    """

    power: float
    margin: float
    near: float
    ease: float


URGENCY = Urgency(0.97, 2.4, 0.71, 0.89)


def mtp(simulator: MultiAPSimulator) -> BatchPolicy:
    """MTP with equal weights."""
    return lambda observations: _weighted(simulator, np.zeros(simulator.state.seated.shape))


def mtp_srpt(simulator: MultiAPSimulator, urgency: Urgency = URGENCY) -> BatchPolicy:
    """MTP with weights that fall with the time that each job would still need alone."""
    return MTP_SRPT.with_values(urgency._asdict())(simulator)


def _mtp_srpt(simulator: MultiAPSimulator, parameters: Parameters) -> BatchPolicy:
    def act(observations: Floats32) -> Floats32:
        levels = np.zeros(simulator.state.seated.shape)
        hurrying.shortest_first(simulator.state, parameters.constants, levels)
        return _weighted(simulator, levels)

    return act


def mtp_finish(simulator: MultiAPSimulator, parameters: Parameters) -> BatchPolicy:
    """MTP that hurries short jobs and good channels, and takes back what a finishing job cannot use."""

    def act(observations: Floats32) -> Floats32:
        levels = np.zeros(simulator.state.seated.shape)
        actions = simulator.idle_actions()
        hurrying.finish_levels(simulator.users, simulator.state, parameters, levels)
        solve = partial(hurrying.trim, simulator.system, simulator.state, simulator.out, levels, actions)
        market.solve_rows(solve, simulator.num_envs, "mtp")
        return (actions if simulator.scenario.control == "direct" else levels).astype(np.float32)

    return act


def bidding(simulator: MultiAPSimulator) -> BatchPolicy:
    """The observation's own `request` feature, times a constant: what an agent gets without learning."""
    return BIDDING.with_values()(simulator)


def _bidding(simulator: MultiAPSimulator, parameters: Parameters) -> BatchPolicy:
    factor = (2 * parameters.constants["factor"] * REQUEST_UNIT).astype(np.float32)[:, None, None]

    def act(observations: Floats32) -> Floats32:
        request = simulator.layout.split(observations)["cell"][..., -1]
        actions: Floats32 = np.minimum(factor * request - 1, 1)
        return actions

    return act


def _weighted(simulator: MultiAPSimulator, levels: Floats) -> Floats32:
    direct = simulator.scenario.control == "direct"
    return (simulator.product_actions(levels) if direct else levels).astype(np.float32)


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


def user_allocator(
    allocate: Callable[[MultiAPProblem], MultiAPSolution], simulator: MultiAPSimulator
) -> BatchPolicy:
    """Any method of the static problem, under `direct` control."""

    def act(observations: Floats32) -> Floats32:
        actions = simulator.idle_actions()
        for row in np.flatnonzero(simulator.out.end == RUNNING).tolist():
            present = simulator.state.seated[row] > 0
            if present.any():
                tasks = allocate(simulator.problem(row)).tasks
                alone = simulator.state.alone[row, present]
                actions[row, present] = 2 * tasks / np.where(alone > 0, alone, 1.0) - 1
        return actions.clip(-1, 1).astype(np.float32)

    return act


BIDDING = Tunable(_bidding, {"factor": Constant(1.2, 0.5, 3.0)}, generations=15)
MTP_SRPT = Tunable(
    _mtp_srpt,
    {
        "power": Constant(URGENCY.power, 0.0, 3.0),
        "margin": Constant(URGENCY.margin, 0.05, 10.0),
        "near": Constant(URGENCY.near, 0.05, 3.0),
        "ease": Constant(URGENCY.ease, 0.0, 2.0),
    },
    generations=15,
)
MTP_FINISH = Tunable(
    mtp_finish,
    {
        "power": Constant(1.0, 0.0, 3.0),
        "margin": Constant(1.0, 0.05, 6.0),
        "channel": Constant(0.8, -1.0, 3.0),
        "reach": Constant(0.0, -1.5, 1.5),
    },
    hurrying.Features._fields,
    generations=15,
    correction_generations=25,
)
