"""Where stations, clouds and users are, and who joins whom."""

from typing import NamedTuple

import numpy as np

from mec_gym.admission.scenario import RequestScenario
from mec_gym.compiled.kernels import kernel
from mec_gym.core.types import Floats, Ints
from mec_gym.world.places import nearby_sites, warn_out_of_range

MARGIN_M = 100.0  # users lie this far beyond the outermost real sites
_USELESS_SNR = 0.1  # below it, all of a station's subchannels carry about 2 bit/s/Hz
_MAPS = 4  # the sample from which the share of users out of range is estimated


class Network(NamedTuple):
    """One episode's map."""

    station_cloud: Ints  # K
    user_station: Ints  # U
    user_distance_m: Floats  # U


class Geography:
    """Draws maps at random in a square, or around real sites."""

    def __init__(self, scenario: RequestScenario) -> None:
        self.scenario = scenario
        self.sites = scenario.site_positions()
        snr_at_a_metre = scenario.each("tx_power_w").max() / scenario.noise_w
        range_m = (snr_at_a_metre / _USELESS_SNR) ** (1 / max(scenario.path_loss_exponent, 1.0))
        self.users = scenario.user_positions(range_m)
        rng = np.random.default_rng(0)  # too few sites are refused now, not at the first reset
        distance_m = np.concatenate([self.draw(rng).user_distance_m for _ in range(_MAPS)])
        gain = np.maximum(distance_m, 1.0) ** -scenario.path_loss_exponent
        snr = gain * scenario.each("tx_power_w").mean() / scenario.noise_w
        warn_out_of_range(float((snr < _USELESS_SNR).mean()), "tx_power_w, noise_w and path_loss_exponent")

    def draw(self, rng: np.random.Generator) -> Network:
        """Each cloud stands at a station. Stations join the nearest cloud, users the nearest station."""
        scenario = self.scenario
        if self.sites is None:
            stations = rng.uniform(0, scenario.area_m, (scenario.stations, 2))
            users = rng.uniform(0, scenario.area_m, (scenario.users, 2))
        else:
            stations = rng.permutation(nearby_sites(self.sites, scenario.stations, rng))
            users = self._users_around(stations, rng)
        station_cloud, _ = nearest(stations, stations[: scenario.clouds])
        user_station, user_distance_m = nearest(users, stations)
        return Network(station_cloud, user_station, user_distance_m)

    def _users_around(self, stations: Floats, rng: np.random.Generator) -> Floats:
        low, high = stations.min(axis=0) - MARGIN_M, stations.max(axis=0) + MARGIN_M
        if self.users is None:
            return rng.uniform(low, high, (self.scenario.users, 2))
        outside_m = np.maximum(low - self.users, self.users - high).max(axis=1).clip(0)
        around = self.users[outside_m == outside_m.min()]  # those inside, or else the nearest
        return around[rng.integers(len(around), size=self.scenario.users)]


@kernel
def nearest(points: Floats, targets: Floats) -> tuple[Ints, Floats]:
    """For each point, the index of the nearest target and the distance to it."""
    index = np.zeros(len(points), np.int64)
    distance = np.empty(len(points))
    for point in range(len(points)):
        least = np.inf
        for target in range(len(targets)):
            east, north = points[point, 0] - targets[target, 0], points[point, 1] - targets[target, 1]
            squared = east * east + north * north
            if squared < least:
                index[point] = target
                least = squared
        distance[point] = np.sqrt(least)
    return index, distance
