"""The fields and presets of the admission environments."""

import math
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from mec_gym.core.conditions import Sizes
from mec_gym.core.disturbances import Outages
from mec_gym.core.errors import InputError
from mec_gym.core.scenario import ArrivalScenario, Each, Observation, ordered
from mec_gym.world.arrivals import Mark, mean_holding_slots
from mec_gym.world.site_fields import UserSiteFields

Speeds = Annotated[tuple[Annotated[float, Field(ge=1, le=1e18)], ...], Field(min_length=1, max_length=16)]
Times = Annotated[tuple[Annotated[float, Field(ge=1e-9, le=1e9)], ...], Field(min_length=1, max_length=16)]

SIZE_STEPS = 4  # a job from a trace scales its graph in steps of a quarter
MAX_SIZE_STEPS = 12
RUN_SHARE = 0.62  # of the mean deadline: about how long an admitted request runs

PAPER = {
    "static": True,
    "fading": False,
    "slots": 1,
    "users": 400,
    "stations": 16,
    "clouds": 6,
    "area_m": 1600.0,
    "window": 400,
}
LARGE = {"users": 2000, "stations": 60, "clouds": 30, "area_m": 3160.0, "arrival_rate": 70.0, "window": 96}


class RequestScenario(Outages, UserSiteFields, ArrivalScenario):
    """A job is one user's request. It becomes a bid if it needs the cloud and can meet its deadline there."""

    counted_by: ClassVar[dict[str, str]] = {
        "subchannels": "stations",
        "subchannel_hz": "stations",
        "tx_power_w": "users",
    }

    arrival_rate: float = Field(7.0, gt=0, le=1e5, description="mean requests per slot; not all of them bid")
    users: int = Field(200, ge=1, le=10**6, description="devices that the requests come from")
    stations: int = Field(6, ge=1, le=10**4, description="base stations")
    clouds: int = Field(3, ge=1, le=10**4, description="clouds, each at a station of its own")
    subchannels: Each[Annotated[int, Field(ge=1, le=10**6)]] = Field(
        15, description="subchannels of a station"
    )
    subchannel_hz: Each[Annotated[float, Field(ge=1, le=1e12)]] = Field(
        1e6, description="bandwidth of a subchannel"
    )
    cloud_hz: Speeds = Field((5e10, 1e11, 2e11), description="capacities, which the clouds take in turn")
    machine_hz: Speeds = Field((5e9, 1e10, 2e10), description="speed of each type of virtual machine")
    device_hz: Speeds = Field((5e8, 8e8, 1e9), description="speeds that a device is drawn from")
    deadlines_s: Times = Field(
        (0.3, 0.5, 1.0, 2.0, 5.0), description="deadlines that a request is drawn from"
    )
    min_value: int = Field(1, ge=1, le=10**12, description="least value of a request")
    max_value: int = Field(20, ge=1, le=10**12, description="most value of a request")
    graph: Path | None = Field(None, description="a task graph or workflow, in place of the two built in")
    graph_path_cycles: float | None = Field(
        None,
        gt=0,
        le=1e18,
        description="scale every graph to this longest path; a workflow's default is 2.5e9",
    )
    graph_edge_bits: float | None = Field(
        None,
        gt=0,
        le=1e18,
        description="scale every graph to this largest edge; a workflow's default is 1.2e7",
    )
    random_graphs: int = Field(0, ge=0, le=256, description="random graphs, in place of the two built in")
    graph_nodes: int = Field(12, ge=1, le=10**4, description="nodes of a random graph")
    graph_seed: int = Field(0, ge=0, le=2**32, description="seed of the first random graph")
    area_m: float = Field(1000.0, gt=0, le=1e6, description="side of the square of users and stations")
    path_loss_exponent: float = Field(4.0, ge=0, le=10, description="path gain is distance^−this")
    tx_power_w: Each[Annotated[float, Field(gt=0, le=1e3)]] = Field(0.1, description="transmit power")
    noise_w: float = Field(1e-13, ge=1e-30, le=1, description="noise power")
    fading: bool = Field(True, description="Rayleigh fading on top of path loss")
    window: int = Field(16, ge=1, le=10**4, description="bids of a slot that policies see, and plan, at once")
    static: bool = Field(False, description="one auction: every user makes one request in the only slot")

    @field_validator("cloud_hz", "machine_hz", "device_hz", "deadlines_s", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) and not isinstance(value, bool) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ordered(self, "min_value", "max_value")
        ordered(self, "clouds", "stations")
        if self.static and (self.trace is not None or self.slots != 1):
            raise InputError("A static instance, as in the paper preset, has slots=1 and takes no trace.")
        if self.graph is not None and self.random_graphs:
            raise InputError("Give graph or random_graphs, not both.")
        return self

    @property
    def has_arrivals(self) -> bool:
        return not self.static

    def condition_sizes(self) -> Sizes:
        """The servers are the clouds, and a user has one link: that to its station."""
        return Sizes(self.slots, self.clouds, self.users, 1)

    @property
    def mean_hold_slots(self) -> float:
        """The mean holding time, cut-off included."""
        raise NotImplementedError

    @property
    def longest_hold(self) -> int:
        """In slots."""
        raise NotImplementedError

    def cloud_capacities(self) -> list[float]:
        """Each cloud's compute in Hz."""
        return [self.cloud_hz[cloud % len(self.cloud_hz)] for cloud in range(self.clouds)]

    def marks(self) -> dict[str, Mark]:
        """A mean job, and the range that a trace is scaled into."""
        return {"cpu": Mark(SIZE_STEPS, 1, MAX_SIZE_STEPS, whole=True)}

    def job_load(self) -> float:
        """A machine of the mean speed for the mean holding time, over the compute of all clouds."""
        return (
            sum(self.machine_hz) / len(self.machine_hz) * self.mean_hold_slots / sum(self.cloud_capacities())
        )

    def footprint(self) -> float:
        requests = self.users if self.static else self.jobs_per_slot * self.slots + 2
        booked = (self.slots + 2 * self.longest_hold + 1) * (self.stations + self.clouds + 4)
        per_request = 2 * len(self.machine_hz) + 12
        if self.is_disturbed():
            per_request += self.clouds
        return requests * per_request + booked + 8 * self.users + 12 * self.window


class AdmissionScenario(RequestScenario):
    """`Admission-v0`: a request holds its profile for a drawn time, however long its task runs."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {"default": {}, "paper": PAPER, "large": LARGE}

    observation: Observation = "features"
    hold_slots: float = Field(8.0, ge=1, le=1e5, description="mean of the geometric holding time")
    max_hold_slots: int = Field(40, ge=1, le=10**5, description="longest holding time")

    @property
    def mean_hold_slots(self) -> float:
        return mean_holding_slots(self.hold_slots, self.max_hold_slots)

    @property
    def longest_hold(self) -> int:
        return self.max_hold_slots

    def marks(self) -> dict[str, Mark]:
        hold = Mark(self.mean_hold_slots, 1, self.max_hold_slots, whole=True)
        return {**super().marks(), "duration_s": hold}


class RunningScenario(RequestScenario):
    """`Admission-v1`: a request holds its profile for as long as its task runs on it."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "paper": PAPER,
        "large": {**LARGE, "arrival_rate": 50.0},
    }

    observation: Literal["raw"] = Field("raw", description="the state alone")
    slot_s: float = Field(0.1, ge=1e-9, le=1e6, description="length of a slot")
    arrival_rate: float = Field(5.0, gt=0, le=1e5, description="mean requests per slot; not all of them bid")

    @property
    def mean_hold_slots(self) -> float:
        return max(RUN_SHARE * sum(self.deadlines_s) / len(self.deadlines_s) / self.slot_s, 1.0)

    @property
    def longest_hold(self) -> int:
        return math.ceil(max(self.deadlines_s) / self.slot_s)
