"""A rough market, from which the observation tells how contested each server and link is.

In a round, each user shifts its budget of 1 towards the servers where a task is cheap, and asks for what that
buys. Each price is then multiplied by the load on its limit. This is proportional response, cut short: a slot
has three rounds, and goes on from the last slot's bids and prices. No action enters it.
"""

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array
from mec_gym.multi_ap.allocators.program import fill
from mec_gym.multi_ap.env.state import CPU, LINK, MEMORY, Scratch, State, System

TINY = 1e-60
_ROUNDS = 3
_FRESH_BID = 0.25  # of a budget: spread anew in each slot, so that a link that has recovered is tried again
_FRESH_PRICE = 0.05  # added in each slot, or a price that has fallen to nothing would stay there


@inner
def bid(system: System, state: State, scratch: Scratch, row: int, seats: Array) -> None:
    """Leave the last round's requests in `scratch.asked`, and their loads in `scratch.load`."""
    price = state.price[row]
    for j in seats:
        fresh = _FRESH_BID / max(state.monopoly[row, j], TINY)
        for s in range(len(price)):
            alone = state.alone[row, j, s]
            state.bid[row, j, s] = state.bid[row, j, s] * (alone > 0) + fresh * alone
    for count in range(_ROUNDS):
        for s in range(len(price)):
            for r in range(3):
                price[s, r] += 0.0 if count else _FRESH_PRICE
                scratch.unit_price[s, r] = price[s, r] * system.scarcity[s, r] + TINY
        for j in seats:
            _respond(system, state, scratch, row, j)
        find_loads(system, state, scratch, row, seats)
        for s in range(len(price)):
            for r in range(3):
                price[s, r] *= scratch.load[s, r]


@inner
def _respond(system: System, state: State, scratch: Scratch, row: int, j: int) -> None:
    cpu, memory, price = state.demand[row, j, CPU], state.demand[row, j, MEMORY], scratch.unit_price
    spent = TINY
    for s, ap in enumerate(system.server_ap):
        link = state.bandwidth_demand[row, j, ap]
        tasks = 1 / (cpu * price[s, CPU] + memory * price[s, MEMORY] + link * price[s, LINK])
        state.bid[row, j, s] = offer = state.bid[row, j, s] * tasks
        scratch.asked[j, s] = offer * tasks
        spent += offer
    scale = 1 / spent
    for s in range(len(price)):
        state.bid[row, j, s] *= scale
        scratch.asked[j, s] *= scale


@inner
def find_loads(system: System, state: State, scratch: Scratch, row: int, seats: Array) -> None:
    """Fill `scratch.load`: what `scratch.asked` takes of each server and of its link, over their capacity."""
    fill(scratch.link, 0.0)
    for s, ap in enumerate(system.server_ap):
        cpu = memory = link = 0.0
        for j in seats:
            cpu += scratch.asked[j, s] * state.demand[row, j, CPU]
            memory += scratch.asked[j, s] * state.demand[row, j, MEMORY]
            link += scratch.asked[j, s] * state.bandwidth_demand[row, j, ap]
        scratch.load[s, CPU] = cpu * system.scarcity[s, CPU]
        scratch.load[s, MEMORY] = memory * system.scarcity[s, MEMORY]
        scratch.on_link[s] = link
        scratch.link[ap] += link
    for s, ap in enumerate(system.server_ap):
        scratch.load[s, LINK] = scratch.link[ap]
