"""Where access points and users are."""

import numpy as np

from mec_gym.offload.env.episode import REFERENCE_GAIN, Places
from mec_gym.offload.scenario import OffloadScenario
from mec_gym.world.places import distances, nearby_sites, outage, warn_out_of_range

MARGIN_M = 100.0  # users from a file lie at most this far beyond the outermost of some sites
# The sample from which the share of tasks out of range is estimated.
_MAPS = 8
_USERS_PER_MAP = 64


class Geography:
    """Draws maps at random in a square, or around real sites."""

    def __init__(self, scenario: OffloadScenario) -> None:
        self.scenario = scenario
        self.sites = scenario.site_positions()
        snr_at_a_metre = REFERENCE_GAIN * scenario.each("tx_power_w").max() / scenario.noise_w
        range_m = (snr_at_a_metre / scenario.min_snr) ** (1 / max(scenario.path_loss_exponent, 1.0))
        self.users = scenario.user_positions(range_m)
        self._square = np.zeros((scenario.users, 2)), np.full((scenario.users, 2), scenario.area_m)
        if scenario.channel == "fading":
            warn_out_of_range(self._out_of_range(), "tx_power_w, noise_w, min_snr and path_loss_exponent")

    def draw(self, rng: np.random.Generator) -> Places:
        """One episode's map."""
        scenario = self.scenario
        if self.sites is None:
            return Places(scenario.area_m * rng.random((scenario.access_points, 2)), *self._square)
        aps = nearby_sites(self.sites, scenario.access_points, rng)
        shape = (scenario.users, 2)
        low = aps.min(axis=0)
        high = aps.max(axis=0)
        if self.users is None:
            return Places(aps, np.full(shape, low), np.full(shape, high))
        around = self.users
        if len(aps) < len(self.sites):
            outside_m = np.maximum(low - around, around - high).max(axis=1).clip(MARGIN_M)
            around = around[outside_m == outside_m.min()]  # those within the margin, or else the nearest
        users = np.resize(rng.permutation(around), shape)  # no place is taken twice until all are taken
        return Places(aps, users, users)

    def _out_of_range(self) -> float:
        """The share of tasks that reach no access point, over a few maps."""
        scenario = self.scenario
        rng = np.random.default_rng(0)
        gains = []
        for _ in range(_MAPS):
            places = self.draw(rng)
            sample = np.arange(_USERS_PER_MAP) % scenario.users
            apart_m = distances(rng.uniform(places.user_low[sample], places.user_high[sample]), places.aps)
            gains.append(REFERENCE_GAIN * np.maximum(apart_m, 1.0) ** -scenario.path_loss_exponent)
        snr = np.vstack(gains) * scenario.each("tx_power_w").mean() / scenario.noise_w
        if scenario.fading:
            return outage(snr, scenario.min_snr)
        return float((snr.max(axis=1) < scenario.min_snr).mean())
