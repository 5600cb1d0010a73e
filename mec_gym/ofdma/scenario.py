"""The fields and presets of the OFDMA environments."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mec_gym.core.conditions import Sizes
from mec_gym.core.disturbances import ChannelReports, Outages
from mec_gym.core.errors import InputError
from mec_gym.core.scenario import ArrivalScenario, Each, Observation
from mec_gym.core.types import Floats
from mec_gym.ofdma.problem import Utility
from mec_gym.world.arrivals import Mark
from mec_gym.world.multipath import Profile

# At 10 Hz and 50 ms, Clarke's correlation is past its first zero, so slots fade independently.
PAPER = {"min_gain": 1.0, "max_gain": 1.0, "profile": "independent", "doppler_hz": 10.0}
LARGE = {"devices": 50, "subcarriers": 100, "server_hz": 2e10}
BY_DEVICE = dict.fromkeys(
    ("power_w", "capacitance", "cycles_per_bit", "max_cpu_hz", "min_gain", "max_gain"), "devices"
)
JOB_RANGE = (0.1, 10.0)  # of a job's cycles over their mean


class RadioScenario(Outages, ChannelReports):
    """The cell that all OFDMA environments share."""

    counted_by: ClassVar[dict[str, str]] = BY_DEVICE

    devices: int = Field(5, ge=1, le=10**4, description="devices")
    subcarriers: int = Field(10, ge=1, le=4096, description="subcarriers")
    bandwidth_hz: float = Field(1e6, ge=1, le=1e12, description="bandwidth, and spacing, of the subcarriers")
    power_w: Each[Annotated[float, Field(ge=1e-12, le=1e6)]] = Field(
        0.1, description="a device's budget for its CPU and radio"
    )
    capacitance: Each[Annotated[float, Field(ge=1e-30, le=1)]] = Field(
        1e-17, description="ζ: CPU power in W is ζ × its speed in Hz²"
    )
    cycles_per_bit: Each[Annotated[float, Field(ge=1e-6, le=1e9)]] = Field(
        1000.0, description="η: cycles for each bit of input"
    )
    max_cpu_hz: Each[Annotated[float, Field(ge=1, le=1e15)]] = Field(5e8, description="a device's top speed")
    server_hz: float = Field(2e9, ge=0, le=1e18, description="the server's capacity")
    min_gain: Each[Annotated[float, Field(ge=0, le=1e12)]] = Field(
        0.2, description="least mean gain over noise a watt (not dB)"
    )
    max_gain: Each[Annotated[float, Field(ge=0, le=1e12)]] = Field(
        1.8, description="most mean gain; a device's is uniform between"
    )
    profile: Profile = Field("TDL-A", description="the delay profile that correlates the subcarriers")
    delay_spread_s: float = Field(1e-7, ge=0, le=1, description="RMS delay spread; 0 makes the fading flat")
    fading: bool = Field(True, description="Rayleigh fading on top of each device's mean gain")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for low, high in zip(self.each("min_gain"), self.each("max_gain"), strict=True):
            if low > high:
                raise InputError(f"min_gain ({low}) must not exceed max_gain ({high}).")
        return self

    def local_speeds(self) -> Floats:
        """Each device's capacity when it offloads nothing."""
        speeds: Floats = np.minimum(
            self.each("max_cpu_hz"), np.sqrt(self.each("power_w") / self.each("capacitance"))
        )
        return speeds

    @property
    def local_hz(self) -> float:
        """The mean of `local_speeds`."""
        return math.fsum(self.local_speeds()) / self.devices

    @property
    def ceiling_hz(self) -> float:
        """Every CPU at its fastest and the server full: no total capacity is greater (equation 45)."""
        return math.fsum(self.local_speeds()) + self.server_hz

    def condition_sizes(self) -> Sizes:
        return Sizes(self.slots, 1, self.devices, self.subcarriers)

    def footprint(self) -> float:
        pairs = self.devices * (self.subcarriers + 1)
        gains = pairs * (self.slots + 1) / 2  # they are float32
        held = gains + 6 * pairs + 20 * (self.devices + self.subcarriers)
        if self.blurred:
            held += gains + pairs * self.csi_delay_slots / 2
        if self.is_disturbed():
            held += self.slots + 1
        return held


class CellScenario(RadioScenario):
    """The fields of the two environments that allocate capacity."""

    control: Literal["subcarriers", "direct", "weights"] = Field(
        "subcarriers", description="the action: owners, power shares, or weights for water-filling"
    )
    observation: Observation = "features"


class OFDMAScenario(CellScenario):
    """Every slot is the published problem."""

    counted_by: ClassVar[dict[str, str]] = {**BY_DEVICE, "required_hz": "devices"}
    presets: ClassVar[dict[str, dict[str, Any]]] = {"default": {}, "paper": PAPER, "large": LARGE}

    utility: Utility = Field("sum", description="reward the mean, geometric mean or least capacity")
    required_hz: Each[Annotated[float, Field(ge=0, le=1e18)]] = Field(
        0.0, description="the least capacity of each device"
    )
    shortfall_penalty: float = Field(2.0, ge=0, le=1e6, description="cost of a hertz below required_hz")


class OFDMAQueueScenario(CellScenario, ArrivalScenario):
    """A job adds cycles to the queue of one device.

    Gains are larger than the paper's, where a device is short of power rather than of subcarriers, so that
    queues barely compete. The server grows with them, since owners alone cannot share out a full one.
    """

    counted_by: ClassVar[dict[str, str]] = {**BY_DEVICE, "buffer_cycles": "devices"}
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "paper": {**PAPER, "server_hz": 2e9, "arrival_rate": 2.0},
        "large": {**LARGE, "server_hz": 8e10, "arrival_rate": 60.0},
    }

    server_hz: float = Field(8e9, ge=0, le=1e18, description="the server's capacity")
    min_gain: Each[Annotated[float, Field(ge=0, le=1e12)]] = Field(
        3.0, description="least mean gain over noise a watt (not dB)"
    )
    max_gain: Each[Annotated[float, Field(ge=0, le=1e12)]] = Field(
        9.0, description="most mean gain; a device's is uniform between"
    )
    arrival_rate: float = Field(6.0, gt=0, le=1e5, description="mean jobs per slot, over all devices")
    job_cycles: float = Field(2.5e7, ge=1, le=1e18, description="mean work of a job; jobs differ by ±50%")
    buffer_cycles: Each[Annotated[float, Field(ge=1, le=1e24)]] = Field(
        1e9, description="the most work that a device can queue"
    )
    overflow_delay_s: float = Field(
        5.0, ge=0, le=1e9, description="the delay charged for work that overflows"
    )

    def marks(self) -> dict[str, Mark]:
        """A trace's `cpu` and `duration_s` each scale a job's cycles, by a factor of mean 1."""
        return {"cpu": Mark(1.0, *JOB_RANGE), "duration_s": Mark(1.0, *JOB_RANGE)}

    def job_load(self) -> float:
        """A job's cycles over those of a slot at `ceiling_hz`."""
        return self.job_cycles / (self.ceiling_hz * self.slot_s)

    def footprint(self) -> float:
        return super().footprint() + (self.slots + 1) * (self.devices + self.jobs_per_slot)
