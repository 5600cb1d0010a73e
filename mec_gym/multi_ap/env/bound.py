"""The optimum of `MultiAP-v0`, whose slots do not depend on each other."""

import numpy as np

from mec_gym.compiled.kernels import kernel
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import make_program
from mec_gym.multi_ap.env.dynamics import turn
from mec_gym.multi_ap.env.market import seated_market
from mec_gym.multi_ap.env.state import SEATED, Scratch, State, System, Users

_BOUND_GAP = 1e-9


@kernel
def best_welfare(system: System, users: Users, state: State, scratch: Scratch) -> float:
    """The mean over slots of MTP's reward and its duality gap, for one row of users who stay a drawn time."""
    total = 0.0
    for slot in range(system.slots):
        turn(system, users, state, scratch, 0, slot)
        market, positions = seated_market(system, state, 0)
        program = make_program(market)
        shares, _, logs = maximise_product(program, market.weights, _BOUND_GAP, np.int64(MAX_ITERATIONS))
        utility = np.zeros(len(program.members))
        for cell, share in enumerate(shares):
            utility[program.user[cell]] += share * program.gain[cell]
        for share in utility:
            logs += np.log(share * len(utility)) / len(utility)
        total += np.exp(logs)
        for position in positions:
            state.left[0, position] -= 1
            if state.left[0, position] <= 0:
                state.seated[0, position] = 0
                state.counts[0, SEATED] -= 1
    return total / system.slots
