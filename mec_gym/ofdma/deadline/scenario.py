"""The fields and presets of `OFDMADeadline-v0`."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mec_gym.core.scenario import ArrivalScenario, Each, ordered
from mec_gym.ofdma.scenario import BY_DEVICE, JOB_RANGE, LARGE, RadioScenario
from mec_gym.world.arrivals import Mark

QUEUE_JOBS = 16  # that a device can hold; a job that finds them all taken is missed


class DeadlineScenario(RadioScenario, ArrivalScenario):
    """A job adds cycles with a deadline to the queue of one device."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {"default": {}, "large": {**LARGE, "arrival_rate": 25.0}}
    counted_by: ClassVar[dict[str, str]] = {**BY_DEVICE, "battery_j": "devices", "harvest_w": "devices"}

    control: Literal["budgets", "direct"] = Field(
        "budgets", description="the action: shares of power for water-filling to split, or bids"
    )
    observation: Literal["raw"] = Field("raw", description="the state alone")
    arrival_rate: float = Field(2.5, gt=0, le=1e5, description="mean jobs per slot, over all devices")
    job_cycles: float = Field(6e6, ge=1, le=1e18, description="mean work of a job; jobs differ by ±50%")
    min_deadline_slots: int = Field(
        4, ge=1, le=10**4, description="fewest slots that a job has, its first included"
    )
    max_deadline_slots: int = Field(20, ge=1, le=10**4, description="most slots that a job has")
    battery_j: Each[Annotated[float, Field(gt=0, le=1e12)]] | None = Field(
        0.05, description="a device's battery; null means mains power"
    )
    first_charge: float = Field(0.5, ge=0, le=1, description="share of the battery that is full at the start")
    harvest_w: Each[Annotated[float, Field(ge=0, le=1e6)]] = Field(
        0.04, description="mean harvest while it is on; slots differ by ±50%"
    )
    harvest_switch: float = Field(
        0.1, ge=0, le=1, description="chance per slot that the harvest turns on or off"
    )
    energy_weight: float = Field(
        0.0, ge=0, le=1e12, description="missed jobs that a joule costs; 0 on mains power makes energy free"
    )

    @model_validator(mode="after")
    def _deadlines_in_order(self) -> Self:
        ordered(self, "min_deadline_slots", "max_deadline_slots")
        return self

    @property
    def arrival_slots(self) -> int:
        """Jobs stop coming early enough for the longest deadline, but come for half of a short episode."""
        return max(self.slots - self.max_deadline_slots + 1, math.ceil(self.slots / 2))

    def marks(self) -> dict[str, Mark]:
        """A trace's `cpu` and `duration_s` each scale a job's cycles. Deadlines keep their proportions."""
        low, high = self.min_deadline_slots, self.max_deadline_slots
        deadline = Mark((low + high) / 2, low, high, whole=True, work=False)
        return {"cpu": Mark(1.0, *JOB_RANGE), "duration_s": Mark(1.0, *JOB_RANGE), "deadline_s": deadline}

    def job_load(self) -> float:
        """A job's cycles over those of a slot at `ceiling_hz`."""
        return self.job_cycles / (self.ceiling_hz * self.slot_s)

    def footprint(self) -> float:
        episode = (self.slots + 1) * (self.devices + 5 * self.jobs_per_slot)
        return super().footprint() + episode + 6 * QUEUE_JOBS * self.devices + self.max_deadline_slots
