"""Where stations, clouds and users are, and who joins whom."""

from typing import NamedTuple

import numpy as np

from mec_gym.admission.scenario import AdmissionScenario
from mec_gym.core.jit import kernel
from mec_gym.core.types import Floats, Ints
from mec_gym.world.places import nearby_sites, site_positions

MARGIN_M = 100.0  # users lie this far beyond the outermost real sites


class Network(NamedTuple):
    """One episode's map."""

    station_cloud: Ints  # K
    user_station: Ints  # U
    user_distance_m: Floats  # U


class Geography:
    """Draws maps at random in a square, or around real sites."""

    def __init__(self, scenario: AdmissionScenario) -> None:
        self.scenario = scenario
        self.sites = None if scenario.sites is None else site_positions(scenario.sites)
        self.users = (
            None if scenario.user_sites is None else site_positions(scenario.user_sites, scenario.sites)
        )
        if self.sites is not None:  # too few sites are refused now, not at the first reset
            nearby_sites(self.sites, scenario.stations, np.random.default_rng(0))

    def draw(self, rng: np.random.Generator) -> Network:
        """Each cloud stands at a station. Stations join the nearest cloud, users the nearest station."""
        scenario = self.scenario
        if self.sites is None:
            stations = rng.uniform(0, scenario.area_m, (scenario.stations, 2))
            users = rng.uniform(0, scenario.area_m, (scenario.users, 2))
        else:
            stations = rng.permutation(nearby_sites(self.sites, scenario.stations, rng))
            users = self._users_around(stations, rng)
        return Network(nearest(stations, stations[: scenario.clouds])[0], *nearest(users, stations))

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
    index, distance = np.zeros(len(points), np.int64), np.empty(len(points))
    for point in range(len(points)):
        least = np.inf
        for target in range(len(targets)):
            east, north = points[point, 0] - targets[target, 0], points[point, 1] - targets[target, 1]
            squared = east * east + north * north
            if squared < least:
                index[point], least = target, squared
        distance[point] = np.sqrt(least)
    return index, distance
