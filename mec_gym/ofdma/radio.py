"""What every OFDMA episode draws for its cell: the true channel, its reports, and the server's capacity."""

from typing import Protocol

import numpy as np

from mec_gym.core import seeds
from mec_gym.core.conditions import Conditions, at_slots
from mec_gym.core.types import Array, Floats, Floats32
from mec_gym.ofdma.scenario import RadioScenario
from mec_gym.world.fading import slot_correlation
from mec_gym.world.multipath import draw_earlier_gains, draw_gains, frequency_factor

LARGEST_GAIN = 1e20  # per watt; larger ones are cut to it, so that an SNR fits in a float32


class Tables(Protocol):
    """The part of an environment's `Episode` that `Radio` fills."""

    @property
    def gain(self) -> Floats32: ...
    @property
    def reported_gain(self) -> Floats32: ...
    @property
    def mean_gain(self) -> Floats: ...
    @property
    def server_hz(self) -> Floats: ...


class Radio:
    """Draws the cell's part of an episode. One slot lies past the end, to be observed only."""

    def __init__(self, scenario: RadioScenario) -> None:
        self.scenario = scenario
        self.correlation = slot_correlation(scenario)
        self.factor = frequency_factor(
            scenario.profile, scenario.subcarriers, scenario.bandwidth_hz, scenario.delay_spread_s
        )
        self._min_gain = scenario.each("min_gain")
        self._gain_spread = scenario.each("max_gain") - self._min_gain

    def new_tables(self, num_envs: int) -> dict[str, Array]:
        """Room for the `Tables`. An exact report and a steady server take none."""
        scenario = self.scenario
        slots = scenario.slots + 1
        gain = np.zeros((num_envs, slots, scenario.devices, scenario.subcarriers), np.float32)
        return {
            "gain": gain,
            "reported_gain": gain.copy() if scenario.blurred else gain,
            "mean_gain": np.zeros((num_envs, scenario.devices)),
            "server_hz": np.zeros((num_envs, slots if scenario.is_disturbed() else 0)),
        }

    def draw(
        self, tables: Tables, row: int, rng: np.random.Generator, seed: int, conditions: Conditions | None
    ) -> None:
        """Fill the row. Only the fading comes from `rng`, and it is drawn even if it is not used."""
        scenario = self.scenario
        gain = tables.gain[row]
        mean_gain = tables.mean_gain[row]
        mean_gain[:] = self._min_gain + self._gain_spread * rng.random(scenario.devices)
        first_modes = draw_gains(rng, self.factor, self.correlation, mean_gain, gain)
        self._disturb(gain, 0, mean_gain, conditions)
        if conditions is not None:
            capacity = at_slots(conditions.capacity, np.arange(len(gain)))
            tables.server_hz[row] = scenario.server_hz * capacity[:, 0]
        if scenario.blurred:
            earlier = np.empty((scenario.csi_delay_slots, *gain.shape[1:]), np.float32)
            stream = seeds.side_stream(seed, "earlier channel")
            draw_earlier_gains(stream, self.factor, self.correlation, mean_gain, first_modes, earlier)
            self._disturb(earlier, -len(earlier), mean_gain, conditions)
            late = np.concatenate([earlier, gain])[: len(gain)]
            reported = late * scenario.report_errors(seed, late.shape)
            tables.reported_gain[row] = np.minimum(reported, LARGEST_GAIN)

    def server_hz(self, tables: Tables, row: int) -> Floats:
        """The server's capacity in each slot of the row's episode, for a bound."""
        if self.scenario.is_disturbed():
            return tables.server_hz[row, :-1]
        return np.full(self.scenario.slots, self.scenario.server_hz)

    def _disturb(self, gain: Floats32, first: int, mean_gain: Floats, conditions: Conditions | None) -> None:
        """Apply `fading` and the conditions to the gains of the slots from `first` on."""
        if not self.scenario.fading:
            gain[:] = mean_gain[:, None]
        if conditions is not None:
            factors = at_slots(conditions.gain, first + np.arange(len(gain)))
            gain[:] = np.minimum(gain * factors, LARGEST_GAIN)
