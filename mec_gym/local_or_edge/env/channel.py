"""Each link's signal-to-noise ratio (SNR) in each slot: the true one, and the one that is reported."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import kernel
from mec_gym.core import seeds
from mec_gym.core.conditions import Conditions, at_slots
from mec_gym.core.errors import InputError
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.local_or_edge.scenario import LocalOrEdgeScenario
from mec_gym.world.fading import fade, power, slot_correlation
from mec_gym.world.movement import shadowing

THERMAL_NOISE_DBM_PER_HZ = -174.0
LOSS_AT_A_KM_DB = 128.1
LOSS_PER_DECADE_DB = 37.6
LEAST_DISTANCE_M = 10.0
SNR_RANGE = (1e-20, 1e20)  # keeps every rate positive and finite in single precision


class Snr(NamedTuple):
    """Tables (time, D, K) over the whole band of each link's server."""

    true: Floats
    reported: Floats
    mean: Floats  # from path loss and shadowing alone, and as old as the report


class Channel:
    """Draws the channel of an episode of `slots` slots, those that empty the queues included."""

    def __init__(self, scenario: LocalOrEdgeScenario, slots: int) -> None:
        self.scenario = scenario
        self.fades = scenario.uplink == "fading" and scenario.fading
        self.correlation = slot_correlation(scenario) if self.fades else 1.0
        self.path_slots = 1 if scenario.movement == "still" else scenario.slots + 1
        changes = self.fades or scenario.blurred or scenario.is_disturbed() or self.path_slots > 1
        self.slots = slots if changes else 1
        noise_w_per_hz = 10 ** ((THERMAL_NOISE_DBM_PER_HZ + scenario.noise_figure_db - 30) / 10)
        self.noise_w = noise_w_per_hz * scenario.each("bandwidth_hz")
        self.tx_power_w = scenario.each("tx_power_w")

    def draw(
        self,
        rng: np.random.Generator,
        seed: int,
        conditions: Conditions | None,
        paths: Floats,
        server_m: Floats,
        server: Ints,
    ) -> Snr:
        """From the devices' paths, the servers' places, and the server of each link."""
        scenario = self.scenario
        delay = scenario.csi_delay_slots
        times = np.arange(-delay, self.slots)  # a late report looks back before the first slot
        mean = self._mean_snr(rng, paths, server_m, server)
        snr = self._fading(rng, seed, server.shape) if self.fades else np.ones((len(times), *server.shape))
        snr *= mean if len(mean) == 1 else at_slots(mean, times)
        if conditions is not None:
            if scenario.uplink == "fixed" and (conditions.gain != 1).any():
                raise InputError("uplink='fixed' has no channel, so conditions.gain must stay at 1.")
            snr *= at_slots(conditions.gain, times)
        snr.clip(*SNR_RANGE, out=snr)

        reported = snr[: self.slots]
        if scenario.csi_error_db > 0:
            reported = (reported * scenario.report_errors(seed, reported.shape)).clip(*SNR_RANGE)
        return Snr(snr[delay:], reported, at_slots(mean, times[: self.path_slots]))

    def _mean_snr(self, rng: np.random.Generator, paths: Floats, server_m: Floats, server: Ints) -> Floats:
        apart_m = paths[:, :, None] - server_m[server]
        distance_m = np.maximum(np.hypot(apart_m[..., 0], apart_m[..., 1]), LEAST_DISTANCE_M)
        loss_db = LOSS_AT_A_KM_DB + LOSS_PER_DECADE_DB * np.log10(distance_m / 1000)
        if self.scenario.shadowing_db > 0:
            loss_db += shadowing(self.scenario, rng, paths, server.shape[1])
        snr: Floats = self.tx_power_w[:, None] * 10 ** (-loss_db / 10) / self.noise_w[server]
        return snr.clip(*SNR_RANGE)

    def _fading(self, rng: np.random.Generator, seed: int, shape: tuple[int, ...]) -> Floats:
        """Powers from `csi_delay_slots` before the first slot on. Fading looks the same backwards in time."""
        first = rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0] / np.sqrt(2)
        onward = _powers(rng, first, self.correlation, self.slots)
        delay = self.scenario.csi_delay_slots
        if delay == 0:
            return onward
        backward = _powers(seeds.side_stream(seed, "earlier channel"), first, self.correlation, delay + 1)
        return np.concatenate([backward[:0:-1], onward])


@kernel
def _powers(rng: np.random.Generator, first: Array, correlation: float, slots: int) -> Floats:
    """(slots, D, K): the fading powers of links whose coefficients begin at `first`."""
    devices, links = first.shape
    coefficients = first.copy()
    powers = np.empty((slots, devices, links))
    for slot in range(slots):
        for device in range(devices):
            for link in range(links):
                powers[slot, device, link] = power(coefficients[device, link])
                coefficients[device, link] = fade(rng, coefficients[device, link], correlation)
    return powers
