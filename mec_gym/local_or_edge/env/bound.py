"""A cost per task that no policy beats: the Lagrangian bound of a relaxed episode, seen in hindsight.

The relaxation keeps each task's arrival and deadline, the true channel and the true capacities. It keeps
that a CPU or a radio serves one task in a slot and does not pause it. It lets go of first in, first out and
of equal shares: a band or a server may be divided in any way, and a dropped task uses nothing.

Each CPU, radio, band and server then gets a price in each slot, in place of its limit. The tasks no longer
interact, and each takes its cheapest plan. For any prices of 0 or more, the sum of those plans less the sum
of the prices is at most the cost of any policy. Prices of 0 give each task alone on its best resource, and
subgradient steps raise the bound from there.

A share x of a band carries x·W·log₂(1 + SNR/x), which is concave in x. Its tangent at x = ½ lies above it, so
the relaxation grants the tangent: some bits for free, and more in proportion to x, up to the whole band's.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.conditions import at_slots
from mec_gym.core.types import Floats, Floats32
from mec_gym.local_or_edge.env.state import CPU, ROUNDING, Episode, System, Task, cycles_of, whole_slots

ROUNDS = 80
FIRST_STEP = 1.5  # of a price, in slots of delay
_DROPPED = -1  # as an option
_SPARE = ROUNDING**2  # on every supply, so that the dynamics' rounding cannot beat the bound


class Resources(NamedTuple):
    """A price, or an amount used, for each resource in each slot."""

    cpu: Floats  # (D, time)
    radio: Floats  # (D, time)
    band: Floats  # (S, time)
    server: Floats  # (S, time)


class Supply(NamedTuple):
    """What a resource gives in each slot: `free + per_share × share`, and no more than `most`."""

    free: Floats
    per_share: Floats
    most: Floats


class Plan(NamedTuple):
    """One task's way. Slots are absolute, and each range includes its ends."""

    cost: float
    option: int
    start: int  # on the CPU or the radio
    sent: int  # the last slot there
    finish: int


def hindsight_bound(system: System, episode: Episode, snr: Floats32, row: int) -> float:
    """The bound on a row's episode, or NaN if it has no task."""
    tasks = np.count_nonzero(episode.deadline[row])
    if tasks == 0:
        return math.nan
    times = np.arange(system.slots + system.longest_deadline)
    links = _link_supply(system, episode, at_slots(snr[row], times), row)
    cycles = np.ascontiguousarray(at_slots(episode.server_hz[row], times).T) * system.slot_s * _SPARE
    servers = Supply(np.zeros_like(cycles), cycles, cycles)

    per_device = (episode.cpu_hz.shape[1], len(times))
    prices = Resources(
        np.zeros(per_device), np.zeros(per_device), np.zeros_like(cycles), np.zeros_like(cycles)
    )
    best = 0.0
    for rounds_done in range(ROUNDS):
        used = Resources._make(np.zeros_like(price) for price in prices)
        paid = _plan_all(system, episode, row, links, servers, prices, used)
        best = max(best, paid - sum(price.sum() for price in prices))
        step = FIRST_STEP * system.slot_s / (1 + rounds_done / 3)
        for price, amount in zip(prices, used, strict=True):
            price += step * np.minimum(amount - 1, 2.0)
            np.maximum(price, 0.0, out=price)
    return best / tasks


def _link_supply(system: System, episode: Episode, snr: Floats32, row: int) -> Supply:
    """The bits of each link, (D, K, time)."""
    ratio = np.ascontiguousarray(snr.transpose(1, 2, 0), np.float64)
    if not system.shared_band:
        bits = np.full(ratio.shape, system.uplink_bps * system.slot_s * _SPARE)
        return Supply(bits, np.zeros_like(bits), bits)
    nat_bits = system.bandwidth_hz[episode.server[row]][..., None] * system.slot_s * _SPARE / math.log(2)
    free = ratio / (1 + 2 * ratio)
    per_share = np.maximum(np.log1p(2 * ratio) - 2 * free, 0.0)
    return Supply(nat_bits * free, nat_bits * per_share, nat_bits * np.log1p(ratio))


@kernel
def _plan_all(
    system: System,
    episode: Episode,
    row: int,
    links: Supply,
    servers: Supply,
    prices: Resources,
    used: Resources,
) -> float:
    """The sum of each task's cheapest plan. What those plans use is added to `used`."""
    shares = np.zeros(prices.cpu.shape[1])
    total = 0.0
    for slot in range(system.slots):
        for device in range(len(prices.cpu)):
            task = (row, slot, device)
            if episode.deadline[task] == 0:
                continue
            plan = _best_local(system, episode, task, prices, Plan(system.drop_cost, _DROPPED, 0, 0, 0))
            for link in range(episode.server.shape[2]):
                plan = _best_remote(system, episode, task, link, links, servers, prices, shares, plan)
            total += plan.cost
            _use(episode, task, plan, links, servers, prices, shares, used)
    return total


@inner
def _best_local(system: System, episode: Episode, task: Task, prices: Resources, best: Plan) -> Plan:
    """The cheapest plan on the CPU, if it beats `best`."""
    row, arrival, device = task
    cycles = cycles_of(episode, task)
    slots = max(int(whole_slots(cycles, episode.cpu_hz[row, device] * system.slot_s * ROUNDING)), 1)
    energy = system.energy_weight * cycles * episode.cycle_j[row, device]
    for finish in range(arrival + slots - 1, arrival + episode.deadline[task]):
        start = finish - slots + 1
        cost = (finish - arrival + 1) * system.slot_s + energy + prices.cpu[device, start : finish + 1].sum()
        if cost < best.cost:
            best = Plan(cost, CPU, start, finish, finish)
    return best


@inner
def _best_remote(
    system: System,
    episode: Episode,
    task: Task,
    link: int,
    links: Supply,
    servers: Supply,
    prices: Resources,
    shares: Floats,
    best: Plan,
) -> Plan:
    """The cheapest plan over one link, if it beats `best`."""
    row, arrival, device = task
    server = episode.server[row, device, link]
    end = arrival + episode.deadline[task]
    bits = episode.bits[task]
    cycles = cycles_of(episode, task)
    airtime_cost = system.energy_weight * system.tx_power_w[device] * system.slot_s
    for sent in range(arrival, end - 1):
        if (sent - arrival + 2) * system.slot_s >= best.cost:
            break

        upload_cost = np.inf
        upload_start = arrival
        best_bits = 0.0
        for start in range(sent, arrival - 1, -1):
            best_bits = max(best_bits, links.most[device, link, start])
            # It is on the air for all its slots but the last, and for as long as its best slot would need.
            airtime = max(sent - start, bits / best_bits)
            cost = airtime_cost * airtime + prices.radio[device, start : sent + 1].sum()
            cost += _buy(bits, links, (device, link), prices.band[server], start, sent, shares)
            if cost < upload_cost:
                upload_cost = cost
                upload_start = start

        for finish in range(sent + 1, end):
            cost = upload_cost + (finish - arrival + 1) * system.slot_s
            if cost >= best.cost:
                break
            cost += _buy(cycles, servers, (server,), prices.server[server], sent + 1, finish, shares)
            if cost < best.cost:
                best = Plan(cost, link + 1, upload_start, sent, finish)
    return best


@inner
def _buy(
    work: float, supply: Supply, which: tuple[int, ...], prices: Floats, first: int, last: int, shares: Floats
) -> float:
    """The least price of some work in slots `first` to `last`, or infinity. It fills in their `shares`."""
    free = supply.free[which]
    per_share = supply.per_share[which]
    most = supply.most[which]
    shares[first : last + 1] = 0.0
    if most[first : last + 1].sum() < work:
        return np.inf
    work -= free[first : last + 1].sum()
    paid = 0.0
    while work > 0:
        cheapest = -1
        least = np.inf
        for slot in range(first, last + 1):
            on_offer = shares[slot] == 0 and most[slot] > free[slot] and per_share[slot] > 0
            if on_offer and prices[slot] / per_share[slot] < least:
                cheapest = slot
                least = prices[slot] / per_share[slot]
        if cheapest < 0:
            break
        bought = min(work, most[cheapest] - free[cheapest])
        shares[cheapest] = bought / per_share[cheapest]
        paid += least * bought
        work -= bought
    return paid


@inner
def _use(
    episode: Episode,
    task: Task,
    plan: Plan,
    links: Supply,
    servers: Supply,
    prices: Resources,
    shares: Floats,
    used: Resources,
) -> None:
    """Add what a plan takes of each resource to `used`."""
    row, _, device = task
    if plan.option == _DROPPED:
        return
    if plan.option == CPU:
        for slot in range(plan.start, plan.finish + 1):
            used.cpu[device, slot] += 1
        return
    link = plan.option - 1
    server = episode.server[row, device, link]
    _buy(episode.bits[task], links, (device, link), prices.band[server], plan.start, plan.sent, shares)
    for slot in range(plan.start, plan.sent + 1):
        used.radio[device, slot] += 1
        used.band[server, slot] += shares[slot]
    _buy(
        cycles_of(episode, task),
        servers,
        (server,),
        prices.server[server],
        plan.sent + 1,
        plan.finish,
        shares,
    )
    for slot in range(plan.sent + 1, plan.finish + 1):
        used.server[server, slot] += shares[slot]
