"""One slot of OFDMA: devices split a power budget between their CPU and the subcarriers that they own."""

import dataclasses
import math
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from mec_gym.core.errors import InputError, unknown
from mec_gym.core.problem import Problem, Solution, each, number, numbers
from mec_gym.core.types import Floats, Ints

Utility = Literal["sum", "log", "maxmin"]
UTILITIES = ("sum", "log", "maxmin")
SUM, LOG, MAXMIN, MIN_POWER = range(4)  # the goals of the kernels
MET = 1e-9  # a requirement counts as met within this share of itself
LARGEST = 1e30  # of any field, and its inverse the smallest divisor, so that products stay finite


class Cell(NamedTuple):
    """All of a problem but its gains and weights, as the kernels take it. Arrays are by device."""

    power_w: Floats
    capacitance: Floats
    nat_hz: Floats  # η·B / ln 2: the capacity that one unit of ln(1 + SNR) brings
    max_cpu_hz: Floats
    required_hz: Floats
    server_hz: float
    goal: int


class Allocation(NamedTuple):
    """What a batch of slots gets, one row per slot."""

    owner: Ints  # (n, N); -1: unused
    tx_power_w: Floats  # (n, N)
    local_hz: Floats  # (n, K)
    remote_hz: Floats  # (n, K)


def new_allocation(rows: int, devices: int, subcarriers: int) -> Allocation:
    """Nothing for anybody."""
    by_subcarrier = (rows, subcarriers)
    by_device = (rows, devices)
    return Allocation(
        np.zeros(by_subcarrier, np.int64), np.zeros(by_subcarrier), np.zeros(by_device), np.zeros(by_device)
    )


@dataclasses.dataclass(frozen=True, eq=False)
class OFDMAProblem(Problem):
    """K devices, N subcarriers and one server. A field by device may be one number for all.

    A device's capacity is √(CPU power / ζ) + η·B·Σ log₂(1 + p·g) over its subcarriers. The second terms
    together may not exceed `server_hz`.
    """

    setting: ClassVar[str] = "ofdma"

    gain: Floats  # K×N: g, gain over noise, per watt
    power_w: Floats  # K: P
    capacitance: Floats  # K: ζ
    cycles_per_bit: Floats  # K: η
    max_cpu_hz: Floats  # K: f_max
    bandwidth_hz: float  # B, of one subcarrier
    server_hz: float
    required_hz: Floats = 0.0  # type: ignore[assignment]  # K: the least capacity
    weights: Floats = 1.0  # type: ignore[assignment]  # K: w
    utility: Utility = "sum"  # Σ w·C, Σ w·ln C, or min w·C

    def __post_init__(self) -> None:
        if not isinstance(self.utility, str) or self.utility not in UTILITIES:
            raise unknown("utility", self.utility, UTILITIES)
        gain = _checked_gain(self.gain)
        devices = len(gain)
        logarithmic = self.utility == "log"
        required = 0.0 if self.required_hz is None else self.required_hz
        weights = 1.0 if self.weights is None else self.weights
        fields = {
            "gain": gain,
            "power_w": each("power_w", self.power_w, devices, positive=logarithmic),
            "capacitance": each("capacitance", self.capacitance, devices, positive=True),
            "cycles_per_bit": each("cycles_per_bit", self.cycles_per_bit, devices, positive=True),
            "max_cpu_hz": each("max_cpu_hz", self.max_cpu_hz, devices, positive=logarithmic),
            "bandwidth_hz": number("bandwidth_hz", self.bandwidth_hz, positive=True),
            "server_hz": number("server_hz", self.server_hz),
            "required_hz": each("required_hz", required, devices),
            "weights": each("weights", weights, devices, positive=self.utility != "sum"),
        }
        for name, value in fields.items():
            values = np.asarray(value)
            if values.max() > LARGEST:
                raise InputError(f"{name} must not exceed {LARGEST:g}, but it holds {values.max():g}.")
            if name in ("capacitance", "cycles_per_bit", "bandwidth_hz") and values.min() < 1 / LARGEST:
                raise InputError(f"{name} must be at least {1 / LARGEST:g}, but it holds {values.min():g}.")
        self._store(**fields)

    def cell(self, goal: int | None = None) -> Cell:
        """The problem as the kernels take it; by default their goal is its utility."""
        return Cell(
            self.power_w,
            self.capacitance,
            self.cycles_per_bit * (self.bandwidth_hz / math.log(2)),
            self.max_cpu_hz,
            self.required_hz,
            self.server_hz,
            UTILITIES.index(self.utility) if goal is None else goal,
        )


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class OFDMASolution(Solution):
    """Who owns what, and at which power. The relaxation has `time_share` in place of `owner`."""

    owner: Ints | None = None  # N; -1: unused
    time_share: Floats | None = None  # K×N
    cpu_power_w: Floats  # K
    tx_power_w: Floats  # N
    capacity_hz: Floats  # K
    offload_share: Floats  # K: of a task's input bits, so that both parts end together (Lemma 1)
    shortfall_hz: Floats  # K: below `required_hz`


def _checked_gain(value: Any) -> Floats:
    gain = numbers("gain", value, (None, None), signed=True)
    if not gain.size:
        raise InputError("gain must have at least one device (row) and one subcarrier (column).")
    if gain.min() < 0:
        device, subcarrier = np.argwhere(gain < 0)[0]
        raise InputError(
            f"gain[{device}][{subcarrier}] must not be negative, but it is {gain[device, subcarrier]:g}. "
            "Are the gains in dB? Convert them with 10 ** (dB / 10)."
        )
    return gain + 0.0  # -0.0 becomes 0.0, whose inverse is +inf
