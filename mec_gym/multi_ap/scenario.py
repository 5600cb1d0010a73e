"""The fields and presets of the multi-AP environments."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mec_gym.core.conditions import Conditions, Sizes, at_slots
from mec_gym.core.disturbances import Outages
from mec_gym.core.errors import InputError
from mec_gym.core.scenario import ArrivalScenario, Each, Observation, ordered
from mec_gym.core.types import Floats, Ints
from mec_gym.world.arrivals import Mark, mean_holding_slots
from mec_gym.world.site_fields import SiteFields

# The paper's Table 1: each server's CPU and memory, the largest being 1.
CAPACITY = (
    *((0.25, 1.0), (0.25, 0.75), (0.75, 0.25), (0.25, 1.0), (1.0, 1.0)),
    *((1.0, 1.0), (0.5, 0.75), (0.25, 1.0), (0.75, 0.5)),
)
PAPER = {"channel": "uniform", "cpu_hz": 1e10}
LARGE = {"users": 120, "servers": 90, "access_points": 50, "area_m": 790.0}
DEMAND_SKEW = 3  # demands follow Beta(1, this) on their range: many small tasks and a few large ones
_LEAST_FACTOR = 1e-9  # on capacity; a smaller one is an outage, so that its inverse stays finite

Amount = Annotated[float, Field(ge=1e-9, le=1e15)]


class SiteScenario(SiteFields, Outages):
    """The servers, access points and radio that all multi-AP environments share."""

    counted_by: ClassVar[dict[str, str]] = {"bandwidth_hz": "access_points"}

    users: int = Field(12, ge=1, le=10**5, description="the most users served at once")
    servers: int = Field(9, ge=1, le=10**4, description="servers")
    access_points: int = Field(5, ge=1, le=10**4, description="access points")
    capacity: tuple[tuple[Amount, Amount], ...] = Field(
        CAPACITY, min_length=1, description="each server's CPU and memory; the list repeats as needed"
    )
    server_ap: tuple[Annotated[int, Field(ge=0)], ...] | None = Field(
        None, description="each server's access point, from 0; by default they are spread evenly"
    )
    min_demand: Amount = Field(0.005, description="least CPU, and least memory, of a task")
    max_demand: Amount = Field(0.145, description="most CPU, and most memory, of a task")
    cpu_hz: float = Field(4e10, ge=1, le=1e18, description="cycles per second of one unit of CPU")
    cycles_per_bit: float = Field(800.0, ge=1e-3, le=1e9, description="mean of a Gamma law of shape 4")
    bandwidth_hz: Each[Annotated[float, Field(ge=1, le=1e12)]] = Field(
        2e7, description="bandwidth of an access point"
    )
    area_m: float = Field(250.0, gt=0, le=1e6, description="side of the access points' square, without sites")
    path_loss_exponent: float = Field(3.5, ge=0, le=10, description="path gain is 1e-4 × distance^−this")
    tx_power_w: float = Field(0.1, gt=0, le=1e3, description="transmit power")
    noise_w: float = Field(1e-13, ge=1e-30, le=1, description="noise power")
    min_snr: float = Field(
        1.0, ge=1e-3, le=1e12, description="SNR (linear) below which a link is out of range"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ordered(self, "min_demand", "max_demand")
        if self.server_ap is not None and len(self.server_ap) != self.servers:
            raise InputError(f"server_ap has {len(self.server_ap)} entries, but servers is {self.servers}.")
        if self.server_ap is not None and max(self.server_ap) >= self.access_points:
            raise InputError(
                f"server_ap names {max(self.server_ap)}, but access_points is {self.access_points}."
            )
        return self

    def server_table(self) -> tuple[Floats, Ints]:
        """Each server's capacities and access point. With the default counts, this is Table 1."""
        spread = (np.arange(1, self.servers + 1) * self.access_points - 1) // self.servers
        return np.resize(self.capacity, (self.servers, 2)), np.array(self.server_ap or spread)

    def condition_sizes(self) -> Sizes:
        return Sizes(self.slots, self.servers, self.users, self.access_points)

    def capacity_factors(self, conditions: Conditions) -> Floats:
        """(slots + 1, S): each server's capacity over its usual one. The last slot is only observed."""
        factors = at_slots(conditions.capacity, np.arange(self.slots + 1))
        return np.where(factors < _LEAST_FACTOR, 0.0, factors)

    @property
    def mean_demand(self) -> float:
        """Of a task, for CPU and for memory."""
        return self.min_demand + (self.max_demand - self.min_demand) / (1 + DEMAND_SKEW)


class SharingScenario(SiteScenario, ArrivalScenario):
    """The fields of the two environments that share out servers. A job is one user, whose tasks are alike."""

    observation: Observation = "features"
    slots: int = Field(256, ge=1, le=1_000_000, description="slots in an episode")
    control: Literal["direct", "weights"] = Field(
        "direct", description="actions are shares of each server, or weights for MTP"
    )
    channel: Literal["fading", "uniform"] = Field(
        "fading", description="uniform draws each link's demand once for a job, as the paper does"
    )
    fading: bool = Field(True, description="Rayleigh fading on top of the path loss")
    cell_radius_m: float = Field(100.0, gt=0, le=1e6, description="users lie this near to some access point")

    @model_validator(mode="after")
    def _sites_matter(self) -> Self:
        if self.sites is not None and self.channel == "uniform":
            raise InputError("sites has no effect with channel='uniform', which ignores distances.")
        return self

    @property
    def warm_slots(self) -> int:
        """For how long users have been arriving when an episode starts."""
        return 0

    @property
    def capacity_slots(self) -> int:
        """The length of an episode's table of factors on capacity."""
        return self.slots + 1 if self.is_disturbed() else 0

    @property
    def gain_slots(self) -> int:
        """The same for the gains, which only a function of the conditions can change."""
        return self.slots + 1 if self._functions else 0

    def marks(self) -> dict[str, Mark]:
        """A mean job, and the range that a trace is scaled into."""
        demand = Mark(self.mean_demand, self.min_demand, self.max_demand, work=False)
        return {"cpu": demand, "memory": demand}

    def footprint(self) -> float:
        slots = self.slots + self.warm_slots + 1
        jobs = (self.jobs_per_slot * slots + 1) * (self.access_points + 8)
        cells = self.users * (16 * self.servers + 5 * self.access_points + 24)
        conditions = self.capacity_slots * self.servers + self.gain_slots * self.users * self.access_points
        return jobs + cells + conditions + 2 * slots + 17 * self.servers


class MultiAPScenario(SharingScenario):
    """Users with endless tasks stay for a drawn time. One that finds the system full is rejected."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "paper": PAPER,
        "large": {**LARGE, "arrival_rate": 3.5},
    }

    arrival_rate: float = Field(0.35, gt=0, le=1e5, description="mean users per slot")
    stay_slots: float = Field(20.0, ge=1, le=1e5, description="mean of the geometric stay")
    max_stay_slots: int = Field(100, ge=1, le=10**5, description="longest stay")

    @property
    def warm_slots(self) -> int:
        return self.max_stay_slots

    def marks(self) -> dict[str, Mark]:
        stay = mean_holding_slots(self.stay_slots, self.max_stay_slots)
        return {**super().marks(), "duration_s": Mark(stay, 1, self.max_stay_slots, whole=True)}

    def job_load(self) -> float:
        """The stay, over the most users served at once."""
        return self.marks()["duration_s"].mean / self.users


class MultiAPJobsScenario(SharingScenario):
    """A job brings finite work, waits to be admitted, and leaves when it is done."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "paper": {**PAPER, "arrival_rate": 0.35},
        "large": {**LARGE, "arrival_rate": 4.0},
    }

    arrival_rate: float = Field(0.4, gt=0, le=1e5, description="mean jobs per slot")
    work_slots: float = Field(
        200.0, ge=1e-6, le=1e12, description="mean of a job's exponential work, in tasks × slots"
    )
    trace_max_tasks: int = Field(4, ge=1, le=10**4, description="tasks kept of a job from a trace")

    def marks(self) -> dict[str, Mark]:
        marks = super().marks()
        work = self.work_slots
        return {
            **marks,
            "cpu": marks["cpu"]._replace(work=True),
            "duration_s": Mark(work, work / 100, work * 10),
            "tasks": Mark(1, 1, self.trace_max_tasks, scaled=False),
        }

    def job_load(self) -> float:
        """CPU demand × work, over the CPU of all servers."""
        return self.mean_demand * self.work_slots / float(self.server_table()[0][:, 0].sum())
