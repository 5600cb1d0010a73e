"""Searches for the best set of users, one cloud at a time: cross entropy, and branch and bound."""

import numpy as np

from mec_gym.admission.allocators.greedy import densities, has_room, rank
from mec_gym.admission.problem import Auction
from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Array, Bools, Ints

# The settings of cross entropy.
SAMPLES = 200
ROUNDS = 100
_ELITE_SHARE = 0.1
_SMOOTHING = 0.5  # weight of the elite in the next probabilities
_PATIENCE = 8  # rounds without a better sample before it stops


@kernel
def cross_entropy(auction: Auction, admitted: Bools, seed: int, samples: int, rounds: int) -> None:
    """Draw feasible sets, move each user's chance towards its share of the best ones, and repeat."""
    ranking = rank(auction, np.zeros(len(admitted)))
    stream = np.full(1, seed, np.uint64)
    elite = max(int(_ELITE_SHARE * samples), 1)
    for cloud, cpu in enumerate(auction.cloud_cpu):
        users = ranking.users[ranking.first[cloud] : ranking.first[cloud + 1]]
        chance = np.full(len(users), 0.5)
        order = np.arange(len(users))
        chosen = np.empty((samples, len(users)), np.bool_)
        loss = np.empty(samples)
        best = np.inf
        stale = 0
        for _ in range(rounds):
            stale += 1
            for sample in range(samples):
                _shuffle(order, stream)
                loss[sample] = _lost_value(auction, users, cpu, order, chance, stream, chosen[sample])
                if loss[sample] < best:
                    best = loss[sample]
                    stale = 0
                    for place, user in enumerate(users):
                        admitted[user] = chosen[sample, place]
                if best == 0:
                    break
            if best == 0 or stale == _PATIENCE:
                break
            _move_towards(chance, chosen, np.argsort(loss, kind="mergesort")[:elite])


@inner
def _move_towards(chance: Array, chosen: Bools, elite: Ints) -> None:
    """Move each user's chance towards the share of the `elite` samples that chose it."""
    for place in range(len(chance)):
        chance[place] *= 1 - _SMOOTHING
        for sample in elite:
            if chosen[sample, place]:
                chance[place] += _SMOOTHING / len(elite)


@kernel
def _lost_value(
    auction: Auction, users: Ints, free_cpu: float, order: Ints, chance: Array, stream: Array, chosen: Bools
) -> float:
    """Fill `chosen` with users drawn by chance and then any others that fit. Return the value left out."""
    free_subchannels = auction.station_subchannels.copy()
    chosen[:] = False
    lost = 0.0
    for filling in (False, True):
        for place in order:
            user = users[place]
            if chosen[place] or not (filling or _uniform(stream) < chance[place]):
                continue
            if has_room(auction, user, free_subchannels, free_cpu):
                chosen[place] = True
                free_subchannels[auction.station[user]] -= auction.subchannels[user]
                free_cpu -= auction.cpu[user]
            elif filling:
                lost += auction.value[user]
    return lost


@inner
def _uniform(stream: Array) -> float:
    """A linear congruential step, since a NumPy generator cannot be made inside a kernel."""
    stream[0] = stream[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(stream[0] >> np.uint64(11)) / 2.0**53


@inner
def _shuffle(order: Ints, stream: Array) -> None:
    for last in range(len(order) - 1, 0, -1):
        other = int(_uniform(stream) * (last + 1))
        order[last], order[other] = order[other], order[last]


@kernel
def branch_and_bound(auction: Auction, admitted: Bools, budget: int) -> bool:
    """The optimum of a few users a cloud: the least value left out. False if `budget` steps are too few."""
    ranking = rank(auction, densities(auction))
    free_subchannels = auction.station_subchannels.copy()
    size = len(admitted) + 1
    taken = np.zeros(size, np.bool_)  # this and the next two are indexed by depth
    lost = np.zeros(size)
    free_cpu = np.empty(size)
    for cloud in range(len(auction.cloud_cpu)):
        users = ranking.users[ranking.first[cloud] : ranking.first[cloud + 1]]
        best = np.inf
        depth = 0
        free_cpu[0] = auction.cloud_cpu[cloud]
        while depth >= 0:
            budget -= 1
            if budget < 0:
                return False
            if lost[depth] < best and depth < len(users):
                taken[depth] = has_room(auction, users[depth], free_subchannels, free_cpu[depth])
            else:
                if lost[depth] < best:
                    best = lost[depth]
                    for place, user in enumerate(users):
                        admitted[user] = taken[place]
                depth -= 1
                while depth >= 0 and not taken[depth]:
                    depth -= 1
                if depth < 0:
                    break
                taken[depth] = False  # go on without the last user taken
                free_subchannels[auction.station[users[depth]]] += auction.subchannels[users[depth]]
            user = users[depth]
            free_cpu[depth + 1] = free_cpu[depth]
            lost[depth + 1] = lost[depth]
            if taken[depth]:
                free_subchannels[auction.station[user]] -= auction.subchannels[user]
                free_cpu[depth + 1] -= auction.cpu[user]
            else:
                lost[depth + 1] += auction.value[user]
            depth += 1
    return True
