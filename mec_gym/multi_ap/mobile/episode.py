"""Drawing an episode: the users' tasks and paths, the access points, and every link in every slot."""

import math
from pathlib import Path

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.conditions import Conditions, at_slots
from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.multi_ap.allocators.program import fill
from mec_gym.multi_ap.env.episode import CYCLES_SHAPE, REFERENCE_GAIN
from mec_gym.multi_ap.env.state import CPU, MEMORY
from mec_gym.multi_ap.mobile.observation import log_server_tasks
from mec_gym.multi_ap.mobile.scenario import MobileScenario
from mec_gym.multi_ap.mobile.state import Episode, is_open
from mec_gym.multi_ap.scenario import DEMAND_SKEW
from mec_gym.world.movement import shadowing, wander
from mec_gym.world.places import nearby_sites
from mec_gym.world.tracks import Windows

LEAST_SNR = 1e-3  # a weaker link counts as this, so that no user can zero the reward by chance
_MOST_SNR = 1e30  # it is kept in single precision
_UNCHANGED = np.zeros((0, 0, 0))
_ROADSIDE_M = 100.0  # without sites, an access point lies within this of a track, in each direction


class World:
    """Draws the episodes of one scenario."""

    def __init__(self, scenario: MobileScenario) -> None:
        self.scenario = scenario
        self.bandwidth_hz = scenario.each("bandwidth_hz")
        self.capacity, self.server_ap = scenario.server_table()
        self.behind = np.eye(scenario.access_points)[self.server_ap]  # (S, E): 1 where a server is at a site
        self.snr_at_a_metre = scenario.tx_power_w * REFERENCE_GAIN / scenario.noise_w
        self.sites = scenario.site_positions()
        if self.sites is not None and len(self.sites) < scenario.access_points:
            raise InputError(
                f"sites: the file has {len(self.sites)} distinct places, "
                f"but {scenario.access_points} are needed."
            )
        self.windows = None
        if isinstance(scenario.movement, Path):
            range_m = (self.snr_at_a_metre / scenario.min_snr) ** (1 / max(scenario.path_loss_exponent, 1.0))
            self.windows = Windows(scenario, scenario.movement, scenario.sites, range_m)

    def new_episode(self, rows: int) -> Episode:
        """Room for a batch."""
        slots = self.scenario.slots + 1
        users = self.scenario.users
        sites = self.scenario.access_points
        servers = self.scenario.servers
        changing = slots if self.scenario.is_disturbed() else 1
        return Episode(
            site_m=np.zeros((rows, sites, 2)),
            demand=np.zeros((rows, users, 2)),
            on_server=np.zeros((rows, users, servers)),
            on_site=np.zeros((rows, users, sites)),
            log_on_site=np.zeros((rows, users, sites), np.float32),
            tasks_per_bit=np.zeros((rows, users, sites)),
            position_m=np.zeros((rows, slots, users, 2)),
            snr=np.zeros((rows, slots, users, sites), np.float32),
            strongest=np.zeros((rows, slots, users), np.int64),
            capacity_factor=np.ones((rows, changing, servers)),
            open=np.tile(self.behind.any(axis=0), (rows, changing, 1)),
        )

    def draw(
        self, episode: Episode, row: int, rng: np.random.Generator, conditions: Conditions | None
    ) -> None:
        """Fill one row."""
        scenario = self.scenario
        spread = rng.beta(1, DEMAND_SKEW, (scenario.users, 2))
        demand = scenario.min_demand + (scenario.max_demand - scenario.min_demand) * spread
        episode.demand[row] = demand
        cycles_per_bit = rng.gamma(CYCLES_SHAPE, scenario.cycles_per_bit / CYCLES_SHAPE, (scenario.users, 1))
        episode.tasks_per_bit[row] = cycles_per_bit * self.bandwidth_hz / (demand[:, :1] * scenario.cpu_hz)
        _fit_tasks(episode, row, self.capacity, self.server_ap)
        paths, sites = self._places(rng)
        episode.position_m[row] = paths
        episode.site_m[row] = sites
        if conditions is not None:
            self._set_capacity(episode, row, scenario.capacity_factors(conditions))
        shadow_db = shadowing(scenario, rng, paths, len(sites))
        gain = _UNCHANGED if conditions is None else at_slots(conditions.gain, np.arange(len(paths)))
        _find_links(episode, row, self.snr_at_a_metre, scenario.path_loss_exponent, shadow_db, gain)

    def _set_capacity(self, episode: Episode, row: int, factors: Floats) -> None:
        working = factors @ self.behind > 0
        working[~working.any(axis=1)] = self.behind.any(axis=0)
        episode.capacity_factor[row] = factors
        episode.open[row] = working

    def _places(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The users' paths and the access points."""
        scenario = self.scenario
        count = self.scenario.access_points
        if self.windows is not None:
            paths = self.windows.draw(rng, scenario.users, scenario.area_m)
            points = paths.reshape(-1, 2)
            if self.sites is None:
                return paths, rng.choice(points, count) + rng.uniform(-_ROADSIDE_M, _ROADSIDE_M, (count, 2))
            nearest = np.linalg.norm(self.sites - points.mean(axis=0), axis=1).argsort(kind="stable")
            return paths, self.sites[nearest[:count]]
        paths = wander(scenario, rng, scenario.users, scenario.area_m)
        if self.sites is None:
            return paths, scenario.area_m * rng.random((count, 2))
        sites = nearby_sites(self.sites, count, rng)
        return paths + sites.mean(axis=0) - scenario.area_m / 2, sites


@inner
def _fit_tasks(episode: Episode, row: int, capacity: Floats, server_ap: Ints) -> None:
    """Find the tasks that each server and each site could run for each user alone."""
    for user, demand in enumerate(episode.demand[row]):
        on_site = episode.on_site[row, user]
        fill(on_site, 0.0)
        for server, site in enumerate(server_ap):
            tasks = min(capacity[server, CPU] / demand[CPU], capacity[server, MEMORY] / demand[MEMORY])
            episode.on_server[row, user, server] = tasks
            on_site[site] += tasks
        for site, tasks in enumerate(on_site):
            episode.log_on_site[row, user, site] = log_server_tasks(tasks)


@kernel
def _find_links(
    episode: Episode, row: int, at_a_metre: float, exponent: float, shadow_db: Floats, gain: Floats
) -> None:
    """Fill each link's SNR, and each user's strongest site. `gain` is empty if there are no conditions."""
    sites = episode.site_m[row]
    log_gain = np.empty(len(sites))
    for slot in range(len(shadow_db)):
        for user, here in enumerate(episode.position_m[row, slot]):
            links = episode.snr[row, slot, user]
            for site in range(len(sites)):  # two loops, so that no exponential waits for a logarithm
                squared_m = (here[0] - sites[site, 0]) ** 2 + (here[1] - sites[site, 1]) ** 2
                log_gain[site] = -exponent / 2 * math.log(max(squared_m, 1.0))
            for site, shadow in enumerate(shadow_db[slot, user]):
                snr = at_a_metre * math.exp(log_gain[site] + math.log(10) / 10 * shadow)
                if len(gain):
                    snr *= gain[slot, user, site]
                links[site] = min(max(snr, LEAST_SNR), _MOST_SNR)
            episode.strongest[row, slot, user] = _strongest(episode, row, slot, links)


@inner
def _strongest(episode: Episode, row: int, slot: int, links: Floats32) -> int:
    best = 0
    most = -1.0
    for site, snr in enumerate(links):
        if snr > most and is_open(episode, row, slot, site):
            best = site
            most = snr
    return best
