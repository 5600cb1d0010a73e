"""A lower bound on the mean time in system of `MultiAPJobs-v0`, by Lagrangian relaxation.

The limit on positions is dropped, and each server's CPU and memory and each link has a price in each slot in
place of its capacity. The jobs then part. Each knows the whole episode, and chooses the slot in which it ends
and the cheapest tasks until then, at most its monopoly in any slot. It pays for those and for its time.

No policy uses more than the capacity, so the jobs' least costs, less the price of all capacity, are at most
the slots that they spend in the system under any policy. That holds at any prices. A subgradient method looks
for good ones.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats, Ints
from mec_gym.multi_ap.allocators.program import fill
from mec_gym.multi_ap.env import state as at
from mec_gym.multi_ap.env.dynamics import DONE, turn
from mec_gym.multi_ap.env.state import CPU, MEMORY, Scratch, State, System, Users, new_scratch, new_state
from mec_gym.multi_ap.scenario import SharingScenario

# The slots for which a job is followed. One that takes longer counts with one more, and pays nothing.
_WINDOW = 96
_MOST_LINKS = 2**23  # over all jobs and slots; a larger episode has a shorter window
_ITERATIONS = 200
_FIRST_PRICE = 0.05  # in slots of a job's time, for the whole of a limit in one slot
_FIRST_STEP = 0.45
_MEMORY = 0.75  # the share of the last direction that a step keeps


class Jobs(NamedTuple):
    """An episode's jobs, each for a window of W slots from its arrival."""

    slot: Ints  # (N,)
    work: Floats  # (N,)
    demand: Floats  # (N, 2)
    monopoly: Floats  # (N, W)
    bandwidth_demand: Floats  # (N, W, E); 0: out of range
    scarcity: Floats  # (slots, S, 2): 1 / capacity; 0 for a server that is down


class Offers(NamedTuple):
    """Work space for one job: the slots in which it could run, each with its cheapest server."""

    cost: Floats  # (W,): of a task
    server: Ints  # (W,)
    order: Ints  # (W,): slots, the cheapest first


def least_mean_slots(scenario: SharingScenario, system: System, users: Users) -> float:
    """The bound in slots. `system` and `users` hold one row."""
    count = int((users.slot[0] >= system.slots).argmax())
    if not count:
        return 0.0
    window = int(np.clip(_MOST_LINKS // (count * scenario.access_points), 1, min(_WINDOW, system.slots)))
    jobs = Jobs(
        slot=users.slot[0, :count],
        work=users.size[0, :count] / (1 + DONE),
        demand=users.demand[0, :count],
        monopoly=np.zeros((count, window)),
        bandwidth_demand=np.zeros((count, window, scenario.access_points)),
        scarcity=np.zeros((system.slots, scenario.servers, 2)),
    )
    single = scenario.replace(users=1)
    at_best_position = system._replace(gain_factor=system.gain_factor.max(axis=2, keepdims=True))
    _follow_jobs(at_best_position, users, new_state(single, 1, finite=True), new_scratch(single), jobs)
    return _best_dual(system, jobs) / count


@inner
def _follow_jobs(system: System, users: Users, state: State, scratch: Scratch, jobs: Jobs) -> None:
    """Let each job pass alone through a system of one position, and note what it meets."""
    for job, first in enumerate(jobs.slot):
        state.seated[0, 0] = 0
        state.counts[0, at.ARRIVED] = job
        state.counts[0, at.ADMITTED] = job
        for slot in range(first, min(first + jobs.monopoly.shape[1], system.slots)):
            turn(system, users, state, scratch, 0, slot)
            jobs.monopoly[job, slot - first] = state.monopoly[0, 0]
            for ap, need in enumerate(state.bandwidth_demand[0, 0]):
                jobs.bandwidth_demand[job, slot - first, ap] = need
            for server, scarcity in enumerate(state.scarcity[0]):
                jobs.scarcity[slot, server, CPU] = scarcity[CPU]
                jobs.scarcity[slot, server, MEMORY] = scarcity[MEMORY]


@kernel
def _best_dual(system: System, jobs: Jobs) -> float:
    """The best value that the prices reach. Limit 2s + r is resource r of server s, and 2S + e is link e."""
    _, window, aps = jobs.bandwidth_demand.shape
    price = np.zeros((system.slots, 2 * len(system.server_ap) + aps))
    load = np.zeros(price.shape)
    direction = np.zeros(price.shape)
    offers = Offers(np.zeros(window), np.zeros(window, np.int64), np.zeros(window, np.int64))
    best = _dual(system, jobs, price, load, offers)  # each job's time alone
    for prices in price:
        fill(prices, _FIRST_PRICE)
    for iteration in range(_ITERATIONS):
        best = max(best, _dual(system, jobs, price, load, offers))
        step = _FIRST_STEP * (1 - iteration / _ITERATIONS) ** 2
        _move_prices(price.ravel(), load.ravel(), direction.ravel(), step)
    return best


@inner
def _move_prices(price: Floats, load: Floats, direction: Floats, step: float) -> None:
    """Raise the price of what is overloaded and lower the rest, each by a factor."""
    for limit in range(len(price)):
        direction[limit] = _MEMORY * direction[limit] + (1 - _MEMORY) * (load[limit] - 1)
        price[limit] = max(price[limit] * (1 + step * min(direction[limit], 3.0)), 1e-4)


@inner
def _dual(system: System, jobs: Jobs, price: Floats, load: Floats, offers: Offers) -> float:
    """The bound on the jobs' total slots at these prices. `load` gets what the jobs buy."""
    value = 0.0
    for slot in range(len(price)):
        for limit in range(price.shape[1]):
            value -= price[slot, limit]
            load[slot, limit] = 0.0
    for job in range(len(jobs.slot)):
        cost, slots = _best_end(system, jobs, price, job, offers)
        value += cost
        _buy(system, jobs, job, slots, offers, load)
    return value


@inner
def _best_end(system: System, jobs: Jobs, price: Floats, job: int, offers: Offers) -> tuple[float, int]:
    """The job's least cost, and the slots that it then takes; 0 slots if it does best not to finish."""
    remaining = system.slots - jobs.slot[job]
    window = len(offers.cost)
    best = float(min(remaining, window + 1))
    best_slots = 0
    listed = 0
    for age in range(min(remaining, window)):
        if age + 1 >= best:
            break
        _find_offer(system, jobs, price, job, age, offers)
        paid, listed = _add_offer(jobs, job, age, offers, listed)
        if age + 1 + paid < best:
            best = age + 1 + paid
            best_slots = age + 1
    return best, best_slots


@inner
def _find_offer(system: System, jobs: Jobs, price: Floats, job: int, age: int, offers: Offers) -> None:
    slot = jobs.slot[job] + age
    prices = price[slot]
    link_prices = prices[2 * len(system.server_ap) :]
    needs = jobs.bandwidth_demand[job, age]
    least = math.inf
    for server, ap in enumerate(system.server_ap):
        scarcity = jobs.scarcity[slot, server]
        if needs[ap] > 0 and scarcity[CPU] > 0:
            cost = needs[ap] * link_prices[ap]
            cost += jobs.demand[job, CPU] * scarcity[CPU] * prices[2 * server + CPU]
            cost += jobs.demand[job, MEMORY] * scarcity[MEMORY] * prices[2 * server + MEMORY]
            if cost < least:
                least = cost
                offers.server[age] = server
    offers.cost[age] = least


@inner
def _add_offer(jobs: Jobs, job: int, age: int, offers: Offers, listed: int) -> tuple[float, int]:
    """Sort a slot into the `listed` ones. Return the least price of the job's work, and the slots in use.

    The price is infinite while the slots cannot carry the work. One that is not in use never will be.
    """
    if jobs.monopoly[job, age] > 0:
        place = listed
        while place and offers.cost[offers.order[place - 1]] > offers.cost[age]:
            offers.order[place] = offers.order[place - 1]
            place -= 1
        offers.order[place] = age
        listed += 1
    left = jobs.work[job]
    paid = 0.0
    for rank in range(listed):
        used = offers.order[rank]
        tasks = min(jobs.monopoly[job, used], left)
        paid += tasks * offers.cost[used]
        left -= tasks
        if left <= 0:
            return paid, rank + 1
    return math.inf, listed


@inner
def _buy(system: System, jobs: Jobs, job: int, slots: int, offers: Offers, load: Floats) -> None:
    """Add to `load` the cheapest tasks within the job's first `slots`."""
    listed = 0
    for age in range(slots):
        _, listed = _add_offer(jobs, job, age, offers, listed)
    left = jobs.work[job]
    for age in offers.order[:listed]:
        tasks = min(jobs.monopoly[job, age], left)
        left -= tasks
        slot = jobs.slot[job] + age
        server = offers.server[age]
        ap = system.server_ap[server]
        for resource in (CPU, MEMORY):
            taken = tasks * jobs.demand[job, resource]
            load[slot, 2 * server + resource] += taken * jobs.scarcity[slot, server, resource]
        load[slot, 2 * len(system.server_ap) + ap] += tasks * jobs.bandwidth_demand[job, age, ap]
