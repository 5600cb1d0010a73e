"""The fields and presets of the offloading environments."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mec_gym.core.conditions import Conditions, Sizes
from mec_gym.core.disturbances import ChannelReports, Outages
from mec_gym.core.errors import InputError
from mec_gym.core.scenario import ArrivalScenario, Each, Observation, ordered
from mec_gym.world.arrivals import Mark, mean_holding_slots
from mec_gym.world.site_fields import UserSiteFields

PAPER = {
    "static": True,
    "channel": "uniform",
    "slots": 1,
    "users": 5,
    "min_tasks": 3,
    "max_tasks": 3,
    "access_points": 3,
    "servers": 2,
    "ap_slots": 6,
    "server_capacity": 60.0,
    "window": 15,
}
LARGE = {"users": 200, "access_points": 80, "servers": 40, "area_m": 475.0, "window": 64}
# The default's totals, spread over machines that differ twelvefold in size.
IMBALANCED = {"server_capacity": (108.0, 45.0, 18.0, 9.0), "ap_slots": (12, 12, 4, 4, 3, 2, 2, 1)}
_NO_CHANNEL = "channel='uniform', as in the paper preset, draws costs and has no channel"


class OffloadScenario(Outages, ChannelReports, UserSiteFields, ArrivalScenario):
    """A job is one user's batch of tasks."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "paper": PAPER,
        "imbalanced": IMBALANCED,
        "large": {**LARGE, "arrival_rate": 30.0},
    }

    counted_by: ClassVar[dict[str, str]] = {
        "ap_slots": "access_points",
        "bandwidth_hz": "access_points",
        "server_capacity": "servers",
        "tx_power_w": "users",
    }

    observation: Observation = "features"
    users: int = Field(20, ge=1, le=10**5, description="devices that the jobs come from")
    access_points: int = Field(8, ge=1, le=10**4, description="access points")
    servers: int = Field(4, ge=1, le=10**4, description="servers")
    ap_slots: Each[Annotated[int, Field(ge=1, le=10**6)]] = Field(
        5, description="connections of an access point"
    )
    server_capacity: Each[Annotated[float, Field(gt=0, le=1e15)]] = Field(
        45.0, description="compute of a server, in units of demand"
    )
    min_tasks: int = Field(1, ge=1, le=10**4, description="fewest tasks in a job")
    max_tasks: int = Field(1, ge=1, le=10**4, description="most tasks in a job")
    trace_max_tasks: int = Field(4, ge=1, le=10**4, description="tasks kept of a job from a trace")
    min_demand: float = Field(1.0, gt=0, le=1e15, description="least compute of a task")
    max_demand: float = Field(11.0, gt=0, le=1e15, description="most compute of a task")
    hold_slots: float = Field(10.0, ge=1, le=1e5, description="mean of the geometric holding time")
    max_hold_slots: int = Field(40, ge=1, le=10**5, description="longest holding time")
    min_access_cost: float = Field(1.0, ge=0, le=1e9, description="least cost of a backhaul link")
    max_access_cost: float = Field(6.0, ge=0, le=1e9, description="most cost of a backhaul link")
    reject_cost: float = Field(25.0, gt=0, le=1e9, description="cost of a rejected task")
    channel: Literal["fading", "uniform"] = Field(
        "fading", description="uniform draws delay and energy costs on 2–6, as the paper does"
    )
    fading: bool = Field(True, description="Rayleigh fading on top of path loss")
    area_m: float = Field(150.0, gt=0, le=1e6, description="side of the square of users and access points")
    path_loss_exponent: float = Field(3.0, ge=0, le=10, description="path gain is 1e-4 × distance^−this")
    bandwidth_hz: Each[Annotated[float, Field(ge=1, le=1e12)]] = Field(
        1e7, description="bandwidth of a connection to an access point"
    )
    noise_w: float = Field(1e-13, ge=1e-30, le=1, description="noise power")
    min_snr: float = Field(
        1.0, ge=1e-6, le=1e12, description="SNR (linear) below which a link is out of range"
    )
    tx_power_w: Each[Annotated[float, Field(gt=0, le=1e3)]] = Field(
        0.1, description="mean transmit power; users differ by ±20%"
    )
    task_bits: float = Field(2e5, gt=0, le=1e12, description="mean upload; tasks differ by ±20%")
    delay_cost_per_s: float = Field(1250.0, ge=0, le=1e9, description="α, the weight of upload time")
    energy_cost_per_j: float = Field(12500.0, ge=0, le=1e9, description="β, the weight of upload energy")
    window: int = Field(
        12, ge=1, le=10**4, description="tasks of a slot that policies see, and plan, at once"
    )
    static: bool = Field(False, description="one instance: every user brings one job in the only slot")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("tasks", "demand", "access_cost"):
            ordered(self, f"min_{name}", f"max_{name}")
        if self.static and (self.trace is not None or self.slots != 1):
            raise InputError("A static instance, as in the paper preset, has slots=1 and takes no trace.")
        if self.channel == "uniform" and self.blurred:
            raise InputError(f"{_NO_CHANNEL}, so it takes no csi_delay_slots or csi_error_db.")
        return self

    @property
    def has_arrivals(self) -> bool:
        return not self.static

    def condition_sizes(self) -> Sizes:
        return Sizes(self.slots, self.servers, self.users, self.access_points)

    def draw_conditions(self, seed: int) -> Conditions:
        conditions = super().draw_conditions(seed)
        if self.channel == "uniform" and (conditions.gain != 1).any():
            raise InputError(f"{_NO_CHANNEL}, so conditions.gain must stay at 1.")
        return conditions

    def marks(self) -> dict[str, Mark]:
        """A mean job, and the range that a trace is scaled into."""
        hold = mean_holding_slots(self.hold_slots, self.max_hold_slots)
        return {
            "cpu": Mark((self.min_demand + self.max_demand) / 2, self.min_demand, self.max_demand),
            "duration_s": Mark(hold, 1, self.max_hold_slots, whole=True),
            "tasks": Mark((self.min_tasks + self.max_tasks) / 2, 1, self.trace_max_tasks, scaled=False),
        }

    def job_load(self) -> float:
        """Tasks × demand × holding time, over the compute of all servers."""
        demand, hold, tasks = (mark.mean for mark in self.marks().values())
        return demand * hold * tasks / self.total("server_capacity")

    @property
    def connection_load(self) -> float:
        """The connections that all tasks would hold, over those of all access points."""
        _, hold, tasks = (mark.mean for mark in self.marks().values())
        return self.jobs_per_slot * hold * tasks / self.total("ap_slots")

    def footprint(self) -> float:
        jobs = self.users if self.static else self.jobs_per_slot * self.slots + 1
        nodes = self.access_points + self.servers
        links = (2.5 * jobs * self.max_tasks + 3 * self.users + 2 * self.window) * (self.access_points + 6)
        held = links + (self.slots + 2 * self.max_hold_slots) * nodes + 4 * self.access_points * self.servers
        if self.is_disturbed():
            held += jobs * self.max_tasks * self.servers
        if self.blurred:
            held += 1.5 * jobs * self.max_tasks * self.access_points + self.max_hold_slots * nodes
        return held


class OffloadFairScenario(OffloadScenario):
    """Slots of several users with several tasks each, so that the order of service matters."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "paper": PAPER,
        "imbalanced": IMBALANCED,
        "large": {**LARGE, "arrival_rate": 30.0, "window": 160},
    }

    slots: int = Field(64, ge=1, le=1_000_000, description="slots in an episode")
    min_tasks: int = Field(2, ge=1, le=10**4, description="fewest tasks in a job")
    max_tasks: int = Field(4, ge=1, le=10**4, description="most tasks in a job")
    hold_slots: float = Field(3.0, ge=1, le=1e5, description="mean of the geometric holding time")
    window: int = Field(
        24, ge=1, le=10**4, description="tasks of a slot that policies see, and plan, at once"
    )
