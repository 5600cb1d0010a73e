"""Admission in a fixed order, and JCC's critical-value prices."""

from typing import NamedTuple

import numpy as np

from mec_gym.admission.problem import Auction
from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Bools, Floats, Ints
from mec_gym.world.bookings import fits


class Ranking(NamedTuple):
    """Users by cloud, since clouds share nothing, then by falling priority, ties to the lowest index."""

    users: Ints  # N
    first: Ints  # L + 1: cloud c has `users[first[c] : first[c + 1]]`


@inner
def has_room(auction: Auction, user: int, free_subchannels: Ints, free_cpu: float) -> bool:
    """Whether the user fits, given what is left at each station and in its cloud."""
    if auction.subchannels[user] > free_subchannels[auction.station[user]]:
        return False
    return fits(auction.cpu[user], free_cpu)


@inner
def occupancy(auction: Auction, user: int) -> float:
    """The paper's Φ: the user's share of its station plus its share of its cloud."""
    station = auction.station[user]
    subchannels = auction.subchannels[user]
    cpu = auction.cpu[user]
    radio = subchannels / auction.station_subchannels[station] if subchannels else 0.0
    compute = cpu / auction.cloud_cpu[auction.station_cloud[station]] if cpu else 0.0
    return float(radio + compute)


@kernel
def densities(auction: Auction) -> Floats:
    """The paper's γ: value over occupancy, infinite for a user that needs nothing."""
    density = np.empty(len(auction.value))
    for user in range(len(density)):
        share = occupancy(auction, user)
        density[user] = auction.value[user] / share if share else np.inf
    return density


@kernel
def rank(auction: Auction, priority: Floats) -> Ranking:
    """Sort the users by priority, and group them by cloud."""
    clouds = len(auction.cloud_cpu)
    first = np.zeros(clouds + 1, np.int64)
    for station in auction.station:
        first[auction.station_cloud[station] + 1] += 1
    for cloud in range(clouds):
        first[cloud + 1] += first[cloud]
    users = np.empty(len(priority), np.int64)
    place = first.copy()
    for user in np.argsort(-priority, kind="mergesort"):
        cloud = auction.station_cloud[auction.station[user]]
        users[place[cloud]] = user
        place[cloud] += 1
    return Ranking(users, first)


@kernel
def admit_in_order(auction: Auction, ranking: Ranking, admitted: Bools) -> None:
    """Algorithm 3: admit each user that still fits."""
    free_subchannels = auction.station_subchannels.copy()
    for cloud, free_cpu in enumerate(auction.cloud_cpu):
        for user in ranking.users[ranking.first[cloud] : ranking.first[cloud + 1]]:
            admitted[user] = has_room(auction, user, free_subchannels, free_cpu)
            if admitted[user]:
                free_subchannels[auction.station[user]] -= auction.subchannels[user]
                free_cpu -= auction.cpu[user]


@kernel
def jcc(auction: Auction, admitted: Bools, payment: Floats) -> None:
    """Admit by density. A winner pays the bid at which it would tie with the user that shuts it out."""
    density = densities(auction)
    ranking = rank(auction, density)
    admit_in_order(auction, ranking, admitted)
    free_subchannels = auction.station_subchannels.copy()
    taken = np.empty(len(admitted), np.int64)
    for cloud, free_cpu in enumerate(auction.cloud_cpu):
        users = ranking.users[ranking.first[cloud] : ranking.first[cloud + 1]]
        for place, user in enumerate(users):
            payment[user] = 0.0
            if not admitted[user]:
                continue
            if density[user] < np.inf:
                rival = _critical_user(auction, user, users[place + 1 :], free_subchannels, free_cpu, taken)
                if rival >= 0:
                    payment[user] = min(density[rival] * occupancy(auction, user), auction.value[user])
            free_subchannels[auction.station[user]] -= auction.subchannels[user]
            free_cpu -= auction.cpu[user]


@inner
def _critical_user(
    auction: Auction, winner: int, later: Ints, free_subchannels: Ints, free_cpu: float, taken: Ints
) -> int:
    """Go on without the winner: the first user whose admission leaves no room for it, or -1.

    `free_subchannels` is left as it was found; `taken` is scratch space.
    """
    critical = -1
    count = 0
    for user in later:
        if has_room(auction, user, free_subchannels, free_cpu):
            free_subchannels[auction.station[user]] -= auction.subchannels[user]
            free_cpu -= auction.cpu[user]
            taken[count] = user
            count += 1
            if not has_room(auction, winner, free_subchannels, free_cpu):
                critical = user
                break
    for user in taken[:count]:
        free_subchannels[auction.station[user]] += auction.subchannels[user]
    return critical
