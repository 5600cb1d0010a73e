"""Disturbances as scenario fields: outages, and late or noisy channel reports."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from mec_gym.core import seeds
from mec_gym.core.conditions import Conditions
from mec_gym.core.errors import InputError
from mec_gym.core.scenario import Scenario
from mec_gym.core.types import Bools, Floats

# What an id must have to take each field, for the message of one that does not.
NEEDS = {
    "load_profile": "arrivals",
    "outage_share": "servers that can fail",
    "outage_slots": "servers that can fail",
    "csi_delay_slots": "channel reports that can be late",
    "csi_error_db": "channel reports that can be wrong",
}


class Outages(Scenario):
    """The fields of an environment whose servers can fail."""

    outage_share: float = Field(0.0, ge=0, le=1, description="share of the time that each server is down")
    outage_slots: float = Field(20.0, ge=1, le=1e6, description="mean length of an outage")

    @model_validator(mode="after")
    def _room_between_outages(self) -> Self:
        if self.outage_slots / (self.outage_slots + 1) < self.outage_share < 1:
            raise InputError(
                f"outage_share={self.outage_share} leaves less than a slot between outages of "
                f"{self.outage_slots:g} slots. Raise outage_slots."
            )
        return self

    def is_disturbed(self) -> bool:
        return self.outage_share > 0 or super().is_disturbed()

    def disturb(self, conditions: Conditions, seed: int) -> None:
        super().disturb(conditions, seed)
        if self.outage_share > 0:
            slots, servers = conditions.capacity.shape
            conditions.capacity[self._down(seeds.side_stream(seed, "outages"), slots, servers)] = 0.0

    def _down(self, rng: np.random.Generator, slots: int, servers: int) -> Bools:
        """A stationary Markov chain of up and down for each server, so no outage's end can be foreseen."""
        if self.outage_share == 1:
            return np.ones((slots, servers), np.bool_)
        repair = 1 / self.outage_slots
        failure = repair * self.outage_share / (1 - self.outage_share)
        draws = rng.random((slots, servers))
        down = np.empty((slots, servers), np.bool_)
        down[0] = draws[0] < self.outage_share
        for slot in range(1, slots):
            down[slot] = np.where(down[slot - 1], draws[slot] >= repair, draws[slot] < failure)
        return down


class ChannelReports(Scenario):
    """The fields of an environment whose decisions rest on a report of the channel."""

    csi_delay_slots: int = Field(
        0, ge=0, le=1000, description="age of the channel that decisions are made on"
    )
    csi_error_db: float = Field(0.0, ge=0, le=40, description="standard deviation of a report's error, in dB")

    @property
    def blurred(self) -> bool:
        """Whether the reported channel can differ from the true one."""
        return self.csi_delay_slots > 0 or self.csi_error_db > 0

    def report_errors(self, seed: int, shape: tuple[int, ...]) -> Floats:
        """Independent log-normal factors on an episode's reported power gains, with a median of 1."""
        errors_db = self.csi_error_db * seeds.side_stream(seed, "report errors").standard_normal(shape)
        factors: Floats = 10 ** (errors_db / 10)
        return factors
