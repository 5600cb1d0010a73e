"""The weights for MTP by which the heuristics of `MultiAPJobs-v0` hurry some jobs.

A level is a `weights` action: the logarithm of a weight, over `WEIGHT_RANGE`.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.compiled.threads import Rows
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.tunable import Parameters
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.heuristics.correction import correct
from mec_gym.multi_ap.allocators.methods import OPTIMAL_GAP
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import Program, make_program
from mec_gym.multi_ap.env.market import WEIGHT_RANGE, seated_market, write_shares
from mec_gym.multi_ap.env.overbooking import overbook
from mec_gym.multi_ap.env.state import CPU, MEMORY, SEATED, State, System, Users

_SOLVES = 4  # in a slot, at most
_SPARE = 1.01  # a finishing job is left this times its work, so that no rounding keeps it for another slot
_WASTE = 1.1  # a job that gets more than this times its work is worth another solve


class Features(NamedTuple):
    """What the correction of `mtp-finish` is shown of a job."""

    time: float  # ln of the slots that it needs alone, on its present links
    finishable: float  # the share of its work that it could do alone in this slot
    channel: float  # ln of its monopoly over its usual one
    reach: float  # ln of the share of all CPU that its monopoly takes
    shape: float  # ln of its CPU over its memory
    jobs: float  # ln of those present, over 4


@inner
def shortest_first(state: State, constants: Array, levels: Floats) -> None:
    """The levels of `mtp-srpt`: see `rules.Urgency`."""
    for row in range(len(levels)):
        urgency = constants[row]
        for position in range(levels.shape[1]):
            if _can_run(state, row, position):
                slots = state.left[row, position] / state.monopoly[row, position]
                eased = urgency.ease * np.log(min(slots / urgency.near, 1.0))
                levels[row, position] = (
                    eased - urgency.power * np.log(slots + urgency.margin)
                ) / WEIGHT_RANGE
        _centre(state, row, levels[row])


@inner
def finish_levels(users: Users, state: State, parameters: Parameters, levels: Floats) -> None:
    """The first levels of `mtp-finish`: the weight is e^(c × channel + r × reach) / (t + margin)^power.

    t is the slots that the job would need alone on its usual links. `channel` and `reach` are `Features`.
    """
    for row in range(len(levels)):
        constants = parameters.constants[row]
        cpu = 0.0
        for capacity in state.capacity[row]:
            cpu += capacity[CPU]
        for position in range(levels.shape[1]):
            if not _can_run(state, row, position):
                continue
            monopoly = state.monopoly[row, position]
            left = state.left[row, position]
            demand = state.demand[row, position]
            usual = users.usual[row, state.seated[row, position] - 1]
            usual = max(usual, monopoly / 10)  # a link that is seldom in range counts as none in that
            features = Features(
                time=_log(left / monopoly) / 2,
                finishable=min(monopoly / left, 1.0),
                channel=_log(monopoly / usual),
                reach=_log(2 * monopoly * demand[CPU] / cpu),
                shape=_log(demand[CPU] / demand[MEMORY]) / 2,
                jobs=_log(state.counts[row, SEATED] / 4),
            )
            level = -constants.power * math.log(left / usual + constants.margin)
            level += constants.channel * features.channel + constants.reach * features.reach
            levels[row, position] = (level + 2 * correct(parameters.weights[row], features)) / WEIGHT_RANGE
        _centre(state, row, levels[row])


@kernel
def trim(system: System, state: State, out: Output, levels: Floats, actions: Floats, rows: Rows) -> int:
    """Solve MTP, and again with less weight on each job that got more than its work.

    It leaves the last levels and their `direct` actions, and returns how many solves fell short.
    """
    failures = 0
    for row in range(rows.first, rows.last):
        if out.end[row] != RUNNING:
            continue
        market, positions = seated_market(system, state, row)
        program = make_program(market)
        for solves in range(1, _SOLVES + 1):
            for user, position in enumerate(positions):
                market.weights[user] = np.exp(WEIGHT_RANGE * levels[row, position])
            shares, _, gap = maximise_product(program, market.weights, OPTIMAL_GAP, np.int64(MAX_ITERATIONS))
            if solves == _SOLVES or not _lower(program, positions, shares, state.left[row], levels[row]):
                break
        write_shares(program, positions, shares, actions[row])
        overbook(system, state.on_link.shape[2], actions[row])
        converged = gap < OPTIMAL_GAP
        if not converged:
            failures += 1
    return failures


@kernel
def _lower(program: Program, positions: Ints, shares: Floats, left: Floats, levels: Floats) -> bool:
    """Divide the weight of each job that wastes tasks by its excess. False if that changes nothing.

    A job's tasks fall no faster than its weight, so it still finishes.
    """
    tasks = np.zeros(len(program.members))
    for cell, user in enumerate(program.user):
        tasks[user] += shares[cell] * program.alone[program.members[user], program.server[cell]]
    wasteful = 0
    for user, member in enumerate(program.members):
        if tasks[user] > _WASTE * left[positions[member]]:
            wasteful += 1
    if wasteful in (0, len(tasks)):  # nobody wastes, or nobody could use more
        return False
    for user, member in enumerate(program.members):
        position = positions[member]
        excess = max(tasks[user] / (_SPARE * left[position]), 1.0)
        levels[position] = max(levels[position] - math.log(excess) / WEIGHT_RANGE, -1.0)
    return True


@inner
def _centre(state: State, row: int, levels: Floats) -> None:
    """Give the levels of the jobs that can run a mean of 0, and clip them to the action space."""
    total = 0.0
    count = 0
    for position, level in enumerate(levels):
        if _can_run(state, row, position):
            total += level
            count += 1
    for position, level in enumerate(levels):
        if _can_run(state, row, position):
            levels[position] = min(max(level - total / count, -1.0), 1.0)


@inner
def _can_run(state: State, row: int, position: int) -> bool:
    return bool(state.seated[row, position] > 0 and state.monopoly[row, position] > 0)


@inner
def _log(value: float) -> float:
    """The logarithm, within ±4."""
    return min(max(math.log(value), -4.0), 4.0)
