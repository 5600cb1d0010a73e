"""Where the servers and the devices are, and which servers each device may use."""

import math
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from mec_gym.core.types import Floats, Ints
from mec_gym.local_or_edge.scenario import LocalOrEdgeScenario
from mec_gym.world.movement import wander
from mec_gym.world.places import nearby_sites
from mec_gym.world.tracks import Windows

_TILE = np.array([(0.25, 0.25), (0.75, 0.75), (0.25, 0.75), (0.75, 0.25)])  # four servers in a unit square
_MARGIN_M = 100.0  # devices stand this far beyond the outermost real sites, and servers this near to tracks
_RANGE_M = 2000.0  # beyond this, the default radio carries next to nothing


class Geography:
    """Draws the places of an episode."""

    def __init__(self, scenario: LocalOrEdgeScenario) -> None:
        self.scenario = scenario
        self.grid_m = scenario.area_m * _tiled(scenario.servers)
        self.sites = scenario.site_positions()
        self.users = scenario.user_positions(_RANGE_M)
        if self.sites is not None:
            nearby_sites(self.sites, scenario.servers, np.random.default_rng(0))  # refuses too few sites
        if self.users is not None:
            self.nearest_site_m = KDTree(self.sites).query(self.users)[0]
        self.tracks = None
        if isinstance(scenario.movement, Path):
            self.tracks = Windows(scenario, scenario.movement, scenario.sites, _RANGE_M)

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The devices' paths (time, D, 2), with a single slot if they stand still, and the servers (S, 2)."""
        scenario = self.scenario
        if self.tracks is not None:
            paths = self.tracks.draw(rng, scenario.devices, scenario.area_m)
            return paths, self._servers_around(rng, paths[0])

        if scenario.movement == "still":
            paths = scenario.area_m * rng.random((1, scenario.devices, 2))
        else:
            paths = wander(scenario, rng, scenario.devices, scenario.area_m)
        if self.sites is None:
            return paths, self.grid_m

        server_m = nearby_sites(self.sites, scenario.servers, rng)
        return paths - paths[0] + self._devices_around(rng, server_m), server_m

    def links(self, device_m: Floats, server_m: Floats) -> Ints:
        """(D, K): the server at the end of each link."""
        scenario = self.scenario
        if not scenario.nearest_first:
            return np.broadcast_to(np.arange(scenario.servers), (scenario.devices, scenario.servers))
        nearest: Ints = KDTree(server_m).query(device_m, scenario.links)[1]
        return nearest.reshape(scenario.devices, scenario.links)

    def _servers_around(self, rng: np.random.Generator, device_m: Floats) -> Floats:
        count = self.scenario.servers
        if self.sites is None:
            return rng.choice(device_m, count) + rng.uniform(-_MARGIN_M, _MARGIN_M, (count, 2))
        apart_m = np.linalg.norm(self.sites - device_m.mean(axis=0), axis=1)
        return self.sites[apart_m.argsort(kind="stable")[:count]]

    def _devices_around(self, rng: np.random.Generator, server_m: Floats) -> Floats:
        count = self.scenario.devices
        if self.users is None:
            return rng.uniform(server_m.min(axis=0) - _MARGIN_M, server_m.max(axis=0) + _MARGIN_M, (count, 2))
        # The users whose nearest site is among the servers, and the next nearest if those are too few.
        detour_m = KDTree(server_m).query(self.users)[0] - self.nearest_site_m
        enough = max(count, np.count_nonzero(detour_m <= 0))
        near = detour_m.argsort(kind="stable")[:enough]
        return self.users[rng.choice(near, count, replace=len(near) < count)]


def _tiled(servers: int) -> Floats:
    """Servers in the unit square, which is cut into rows of tiles that hold four each."""
    tiles = math.ceil(servers / len(_TILE))
    rows = np.array_split(np.arange(tiles), round(math.sqrt(tiles)))
    places = []
    for north, row in enumerate(rows):
        for east in range(len(row)):
            places.append((_TILE + np.array([east, north])) / (len(row), len(rows)))
    return np.concatenate(places)[:servers]
