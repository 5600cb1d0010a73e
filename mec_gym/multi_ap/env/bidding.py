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
def bid(system: System, state: State, scratch: Scratch, row: int, occupied: Array) -> None:
    """Leave the last round's requests in `scratch.asked`, and their loads in `scratch.load`."""
    price = state.price[row]
    for position in occupied:
        fresh = _FRESH_BID / max(state.monopoly[row, position], TINY)
        for server in range(len(price)):
            alone = state.alone[row, position, server]
            kept = state.bid[row, position, server] if alone > 0 else 0.0
            state.bid[row, position, server] = kept + fresh * alone
    for done in range(_ROUNDS):
        for server in range(len(price)):
            for resource in range(3):
                if done == 0:
                    price[server, resource] += _FRESH_PRICE
                scratch.unit_price[server, resource] = (
                    price[server, resource] * state.scarcity[row, server, resource] + TINY
                )
        for position in occupied:
            _respond(system, state, scratch, row, position)
        find_loads(system, state, scratch, row, occupied)
        for server in range(len(price)):
            for resource in range(3):
                price[server, resource] *= scratch.load[server, resource]


@inner
def _respond(system: System, state: State, scratch: Scratch, row: int, position: int) -> None:
    cpu = state.demand[row, position, CPU]
    memory = state.demand[row, position, MEMORY]
    price = scratch.unit_price
    spent = TINY
    for server, ap in enumerate(system.server_ap):
        link = state.bandwidth_demand[row, position, ap]
        tasks = 1 / (cpu * price[server, CPU] + memory * price[server, MEMORY] + link * price[server, LINK])
        state.bid[row, position, server] = offer = state.bid[row, position, server] * tasks
        scratch.asked[position, server] = offer * tasks
        spent += offer
    scale = 1 / spent
    for server in range(len(price)):
        state.bid[row, position, server] *= scale
        scratch.asked[position, server] *= scale


@inner
def find_loads(system: System, state: State, scratch: Scratch, row: int, occupied: Array) -> None:
    """Fill `scratch.load`: what `scratch.asked` takes of each server and of its link, over their capacity."""
    fill(scratch.link, 0.0)
    for server, ap in enumerate(system.server_ap):
        cpu = memory = link = 0.0
        for position in occupied:
            cpu += scratch.asked[position, server] * state.demand[row, position, CPU]
            memory += scratch.asked[position, server] * state.demand[row, position, MEMORY]
            link += scratch.asked[position, server] * state.bandwidth_demand[row, position, ap]
        scratch.load[server, CPU] = cpu * state.scarcity[row, server, CPU]
        scratch.load[server, MEMORY] = memory * state.scarcity[row, server, MEMORY]
        scratch.on_link[server] = link
        scratch.link[ap] += link
    for server, ap in enumerate(system.server_ap):
        scratch.load[server, LINK] = scratch.link[ap]
