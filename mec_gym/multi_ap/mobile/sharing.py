"""MTP with each user held to one site. Sites then share nothing, so each is a small problem of its own."""

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats, Ints
from mec_gym.multi_ap.allocators.methods import OPTIMAL_GAP
from mec_gym.multi_ap.allocators.mtp import MAX_ITERATIONS, maximise_product
from mec_gym.multi_ap.allocators.program import Program, equal_shares, fill, make_program, worst_load
from mec_gym.multi_ap.env.state import CPU, LINK, MEMORY
from mec_gym.multi_ap.mobile.state import Episode, State, System, capacity_factor, link_tasks
from mec_gym.multi_ap.problem import Market

_FULL = 1 + 1e-12  # the load of a limit that is just used up, rounding included


@kernel
def share_sites(system: System, episode: Episode, state: State, row: int, slot: int) -> bool:
    """Fill the row's `state.tasks`. True if every solve converged."""
    converged = True
    listed = np.empty(state.site.shape[1], np.int64)
    for tasks in state.tasks[row]:
        fill(tasks, 0.0)
    for site in range(episode.site_m.shape[1]):
        users = listed[: _list_users(state, row, site, listed)]
        if not len(users):
            continue
        market = _site_market(system, episode, row, slot, site, users)
        program = make_program(market)
        shares, gap = _best_shares(program, market.weights)
        converged = converged and gap < OPTIMAL_GAP
        servers = system.site_servers[site, : system.server_count[site]]
        for cell, share in enumerate(shares):
            user = program.members[program.user[cell]]
            server = program.server[cell]
            state.tasks[row, users[user], servers[server]] = share * program.alone[user, server]
    return converged


@inner
def _list_users(state: State, row: int, site: int, listed: Ints) -> int:
    count = 0
    for user, chosen in enumerate(state.site[row]):
        if chosen == site:
            listed[count] = user
            count += 1
    return count


@kernel
def _site_market(system: System, episode: Episode, row: int, slot: int, site: int, users: Ints) -> Market:
    servers = system.site_servers[site, : system.server_count[site]]
    capacity = np.empty((len(servers), 2))
    for index, server in enumerate(servers):
        factor = capacity_factor(episode, row, slot, server)
        capacity[index, CPU] = factor * system.capacity[server, CPU]
        capacity[index, MEMORY] = factor * system.capacity[server, MEMORY]
    demand = np.empty((len(users), 2))
    bandwidth_demand = np.empty((len(users), 1))
    for index, user in enumerate(users):
        demand[index, CPU] = episode.demand[row, user, CPU]
        demand[index, MEMORY] = episode.demand[row, user, MEMORY]
        bandwidth_demand[index, 0] = 1 / link_tasks(episode, row, slot, user, site)
    return Market(capacity, np.zeros(len(servers), np.int64), demand, bandwidth_demand, np.ones(len(users)))


@kernel
def _best_shares(program: Program, weights: Floats) -> tuple[Floats, float]:
    """MTP's shares of one site, and their duality gap.

    Most sites need no solver. If the link, the CPU or the memory were the only limit, MTP would divide it
    equally. So where such a division is feasible, it is optimal.
    """
    if len(program.members) <= 1:
        return equal_shares(program), 0.0
    for resource in (LINK, CPU, MEMORY):
        shares = _divided(program, resource)
        if worst_load(program, shares) <= _FULL:
            return shares, 0.0
    shares, _, gap = maximise_product(program, weights, OPTIMAL_GAP, np.int64(MAX_ITERATIONS))
    return shares, gap


@kernel
def _divided(program: Program, resource: int) -> Floats:
    """The shares at which each user takes an equal part of the link, or of each server's CPU or memory."""
    users = len(program.members)
    on_link = np.zeros(users)  # what each would take of the link with all its shares at 1
    for cell, user in enumerate(program.user):
        on_link[user] += program.use[cell, LINK]
    shares = np.empty(len(program.user))
    for cell, user in enumerate(program.user):
        taken = on_link[user] if resource == LINK else program.use[cell, resource]
        shares[cell] = 1 / (users * taken)
    return shares
