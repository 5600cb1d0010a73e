"""The fields and presets of `MultiAPMobile-v0`."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from mec_gym.multi_ap.scenario import LARGE, SiteScenario
from mec_gym.world.movement import MovingScenario


class MobileScenario(SiteScenario, MovingScenario):
    """Users with endless tasks stay for the whole episode."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {"default": {}, "large": {**LARGE, "area_m": 1265.0}}

    observation: Literal["raw"] = Field("raw", description="the state alone")
    slot_s: float = Field(1.0, gt=0, le=1e6, description="length of a slot")
    doppler_hz: float = Field(0.0, ge=0, le=0, description="unused: fast fading averages out over a slot")
    users: int = Field(12, ge=1, le=10**5, description="users")
    area_m: float = Field(400.0, gt=0, le=1e6, description="side of the square that users move, or start, in")
    min_snr: float = Field(
        0.1, ge=1e-3, le=1e12, description="SNR (linear) below which a site takes no new user"
    )
    migration_s: float = Field(
        3.0, ge=0, le=1e6, description="for how long a service migrates after a handover"
    )
    migration_share: float = Field(
        0.25, gt=0, le=1, description="share of its utility that a user gets meanwhile"
    )

    def footprint(self) -> float:
        slots = self.slots + 1
        links = slots * self.users * (self.access_points / 2 + 3)  # an SNR has single precision
        conditions = slots * (self.servers + self.access_points) if self.is_disturbed() else 0
        present = self.users * (16 * self.servers + 14 * self.access_points)
        return links + conditions + present + self.servers * self.access_points
