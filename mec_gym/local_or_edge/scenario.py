"""The fields and presets of `LocalOrEdge-v0`."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from mec_gym.core.conditions import Sizes
from mec_gym.core.disturbances import ChannelReports, Outages
from mec_gym.core.errors import InputError
from mec_gym.core.scenario import ArrivalScenario, Each, ordered
from mec_gym.core.types import Floats
from mec_gym.world.arrivals import Mark
from mec_gym.world.movement import MovingScenario
from mec_gym.world.site_fields import UserSiteFields

MAX_BITS = 10**15
MAX_CYCLES_PER_BIT = 10**9
MAX_DEADLINE_SLOTS = 10_000
CITY_SERVERS = 16  # with more real sites than this, a device has `CITY_CANDIDATES` unless it is given others
CITY_CANDIDATES = 4

Hertz = Annotated[float, Field(ge=1, le=1e18)]

_PUBLISHED = {
    "arrival_rate": 0.3,
    "min_deadline_slots": 10,
    "max_deadline_slots": 10,
    "uplink": "fixed",
    "energy_weight": 0.0,
}
TANG_WONG = {
    **_PUBLISHED,
    "devices": 50,
    "servers": 5,
    "min_bits": 2e6,
    "cycles_per_bit": 297.0,
    "min_cpu_hz": 2.5e9,
    "max_cpu_hz": 2.5e9,
    "server_hz": 41.8e9,
}
QECO = {
    **_PUBLISHED,
    "servers": 2,
    "max_bits": 7e6,
    "cycles_per_bit": (197.0, 297.0, 397.0),
    "min_cpu_hz": 2.6e9,
    "max_cpu_hz": 2.6e9,
    "server_hz": 42e9,
}
LARGE = {"devices": 500, "servers": 100, "area_m": 2000.0, "candidates": 4}


class LocalOrEdgeScenario(UserSiteFields, ArrivalScenario, MovingScenario, Outages, ChannelReports):
    """Devices get at most one task in a slot, and run it themselves or send it to a server."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "tang-wong": TANG_WONG,
        "qeco": QECO,
        "large": LARGE,
    }
    counted_by: ClassVar[dict[str, str]] = {
        "min_cpu_hz": "devices",
        "max_cpu_hz": "devices",
        "capacitance": "devices",
        "tx_power_w": "devices",
        "bandwidth_hz": "servers",
    }

    observation: Literal["raw"] = Field("raw", description="the state alone")
    slots: int = Field(100, ge=1, le=1_000_000, description="slots in an episode")
    slot_s: float = Field(0.1, gt=0, le=1e6, description="length of a slot")
    devices: int = Field(20, ge=1, le=10**5, description="devices")
    servers: int = Field(4, ge=1, le=10**4, description="servers")
    candidates: int | None = Field(
        None, ge=1, description="nearest servers that a device may use; unset: all, or 4 of over 16 sites"
    )

    # Tasks
    arrival_rate: float = Field(0.2, gt=0, le=100, description="chance of a task, per device and slot")
    min_bits: float = Field(1e6, ge=1, le=MAX_BITS, description="least size of a task")
    max_bits: float = Field(5e6, ge=1, le=MAX_BITS, description="greatest size of a task")
    cycles_per_bit: tuple[Annotated[float, Field(ge=1e-3, le=MAX_CYCLES_PER_BIT)], ...] = Field(
        (100.0, 100.0, 300.0, 300.0, 900.0),
        min_length=1,
        description="a task takes one entry, each with the same chance",
    )
    min_deadline_slots: int = Field(6, ge=1, le=MAX_DEADLINE_SLOTS, description="shortest deadline")
    max_deadline_slots: int = Field(12, ge=1, le=MAX_DEADLINE_SLOTS, description="longest deadline")
    tasks: Path | None = Field(None, description="a table of tasks to replay exactly")

    # Costs
    drop_cost: float = Field(2.0, ge=0, le=1e12, description="what a dropped task costs, in seconds")
    energy_weight: float = Field(1.0, ge=0, le=1e12, description="what a joule costs, in seconds")

    # Processors
    min_cpu_hz: Each[Hertz] = Field(1e9, description="least frequency of a device, drawn for each episode")
    max_cpu_hz: Each[Hertz] = Field(2.5e9, description="greatest frequency of a device")
    capacitance: Each[Annotated[float, Field(ge=0, le=1e-10)]] = Field(
        1e-28, description="κ: a device's cycle takes κ × frequency² joules"
    )
    server_hz: tuple[Hertz, ...] = Field(
        (24e9, 12e9, 6e9, 6e9),
        min_length=1,
        description="each server's frequency; the list repeats as needed",
    )

    # Radio
    uplink: Literal["fading", "fixed"] = Field(
        "fading", description="senders share a server's band, or each gets uplink_bps"
    )
    uplink_bps: float = Field(14e6, ge=1, le=1e15, description="rate of a fixed uplink")
    bandwidth_hz: Each[Annotated[float, Field(ge=1, le=1e12)]] = Field(1e7, description="band of a server")
    tx_power_w: Each[Annotated[float, Field(gt=0, le=1e3)]] = Field(0.2, description="transmit power")
    noise_figure_db: float = Field(9.0, ge=0, le=100, description="noise above −174 dBm/Hz")
    fading: bool = Field(True, description="Rayleigh fading on top of path loss")
    doppler_hz: float = Field(1.02, ge=0, le=1e6, description="Doppler spread; 0 freezes the fading")
    shadowing_db: float = Field(
        0.0, ge=0, le=30, description="standard deviation of the log-normal shadowing"
    )

    # Places
    area_m: float = Field(400.0, gt=0, le=1e6, description="side of the square that devices stand in")
    movement: Literal["still", "waypoint", "gauss-markov"] | Path = Field(  # type: ignore[assignment]
        "still", union_mode="left_to_right", description="still, waypoint, gauss-markov, or a file of tracks"
    )

    @field_validator("cycles_per_bit", "server_hz", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float | np.number) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ordered(self, "min_bits", "max_bits")
        ordered(self, "min_deadline_slots", "max_deadline_slots")
        if (self.each("min_cpu_hz") > self.each("max_cpu_hz")).any():
            raise InputError("min_cpu_hz must not exceed max_cpu_hz for any device.")
        if self.tasks is not None and (self.trace or self.load or self.arrivals != "poisson"):
            raise InputError("tasks is replayed exactly, so it takes no trace, load or arrivals.")
        if self.trace is None and self.task_chance > 1:
            name = "arrival_rate" if self.load is None else "load"
            raise InputError(
                f"{name} asks for {self.task_chance:.3g} tasks per device and slot, but one is the most."
            )
        if self.uplink == "fixed" and self.blurred:
            raise InputError("uplink='fixed' has no channel, so it takes no csi_delay_slots or csi_error_db.")
        if self.user_sites is not None and isinstance(self.movement, Path):
            raise InputError("Give user_sites or a file of tracks as movement, not both.")
        return self

    @property
    def nearest_first(self) -> bool:
        """Whether a device numbers its servers by their distance."""
        return self.candidates is not None or (self.sites is not None and self.servers > CITY_SERVERS)

    @property
    def links(self) -> int:
        """How many servers each device may use."""
        if not self.nearest_first:
            return self.servers
        return min(self.candidates or CITY_CANDIDATES, self.servers)

    @property
    def each_server_hz(self) -> Floats:
        """`server_hz` with a value for each server."""
        return np.resize(self.server_hz, self.servers)

    @property
    def slot_cycles(self) -> float:
        """The cycles that all servers and devices can run in a slot, on average."""
        devices_hz = (self.total("min_cpu_hz") + self.total("max_cpu_hz")) / 2
        return float(devices_hz + self.each_server_hz.sum()) * self.slot_s

    @property
    def jobs_per_slot(self) -> float:
        if self.load is None:
            return self.arrival_rate * self.devices
        return self.load / self.job_load()

    @property
    def task_chance(self) -> float:
        """The chance in force, per device and slot."""
        return self.jobs_per_slot / self.devices

    @property
    def has_arrivals(self) -> bool:
        return self.tasks is None

    def marks(self) -> dict[str, Mark]:
        """A trace's durations become sizes, and its CPU requests become cycles per bit."""
        densities = self.cycles_per_bit
        return {
            "duration_s": Mark((self.min_bits + self.max_bits) / 2, self.min_bits, self.max_bits),
            "cpu": Mark(sum(densities) / len(densities), min(densities), max(densities)),
        }

    def job_load(self) -> float:
        """A mean task's cycles, over those of all processors in a slot."""
        marks = self.marks()
        return marks["duration_s"].mean * marks["cpu"].mean / self.slot_cycles

    def at_load(self, factor: float) -> Self:
        if self.tasks is not None and factor != 1:
            raise InputError("tasks is replayed exactly and has no load to vary, so loads must be [1].")
        return super().at_load(factor)

    def in_range(self, split: str) -> Self:
        if self.trace is None and not isinstance(self.movement, Path):
            return self
        return self.replace(split=split)

    def condition_sizes(self) -> Sizes:
        return Sizes(self.slots, self.servers, self.devices, self.links)

    def footprint(self) -> float:
        links = self.devices * self.links
        channel_tables = 1.5 if self.blurred or self.movement != "still" else 0.5  # in single precision
        channel = channel_tables * links * (self.slots + self.max_deadline_slots + self.csi_delay_slots)
        tasks = 6 * (self.slots + 1) * self.devices
        paths = 2 * (self.slots + 1) * self.devices if self.movement != "still" else 0
        return channel + tasks + paths + 16 * (links + self.devices) + self.slots * self.servers
