"""Times that are written as plain numbers: what their size says of their unit."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mec_gym.core.errors import InputWarning
from mec_gym.core.types import Floats
from mec_gym.readers.tables import fault

EPOCH_S = 631_152_000, 4_102_444_800  # 1990 and 2100, in seconds since 1970
_MOST_SECONDS = 1e11  # three thousand years
_EPOCH_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}  # in one second
_UNIT_NAMES = {
    1.0: "seconds",
    1e-3: "milliseconds",
    1e-6: "microseconds",
    1e-9: "nanoseconds",
    60.0: "minutes",
    3600.0: "hours",
}
_COMPACT = {"YYYYMMDDhhmmss": 1.0, "YYYYMMDDhhmm": 100.0}  # the factor that gives fourteen digits
_LEAST_CLOCKS = 20  # fewer seconds than this may all look like hhmmss by chance


class Stamps(NamedTuple):
    """A column of numbers, and where it stands."""

    values: Floats
    lines: Sequence[int]
    path: Path
    column: str
    cure: str  # how the user gives the unit


def unit_name(unit_s: float) -> str:
    """Such as "milliseconds" for 0.001."""
    return _UNIT_NAMES[unit_s]


def in_seconds(stamps: Stamps, unit_s: float | None) -> tuple[Floats, str]:
    """The times in seconds, and how they were read. `unit_s` is None where nothing names the unit."""
    values = stamps.values
    if unit_s not in (None, 1.0) or not (values > 0).any():
        return values * (unit_s or 1.0), unit_name(unit_s or 1.0)
    if values.max() < _MOST_SECONDS:
        if unit_s is None:
            _refuse_digits_of_times(stamps)
        return values, "seconds"
    for form, factor in _COMPACT.items():
        if (seconds := _compact(values * factor)) is not None:
            return seconds, f"date-times as {form}"
    row = int(values.argmax())
    if unit_s is not None:
        warnings.warn(
            f"{stamps.path}, line {stamps.lines[row]}, column {stamps.column}: {values[row]:.15g} seconds "
            f"are thousands of years. Is the unit a smaller one? {stamps.cure}.",
            InputWarning,
            stacklevel=2,
        )
        return values, "seconds"
    for name, per_second in _EPOCH_UNITS.items():
        if EPOCH_S[0] <= values[values > 0].min() / per_second and values[row] / per_second < EPOCH_S[1]:
            return values / per_second, f"{name} since 1970"
    cause = f"{values[row]:.15g} is too large for seconds, and the column's values show no one unit"
    raise fault(stamps.path, stamps.lines[row], stamps.column, f"{cause}. {stamps.cure}")


def _refuse_digits_of_times(stamps: Stamps) -> None:
    """Dates and clock times without their separators are small enough to pass for seconds."""
    values = stamps.values
    if not (values % 1).any() and _compact(values * 1e6) is not None:
        form = "dates as YYYYMMDD"
    elif _are_clocks(values):
        form = "clock times as hhmmss"
    else:
        return
    cause = f"numbers such as {values[0]:.15g} may be seconds, or {form}. Write such times with separators"
    raise fault(stamps.path, stamps.lines[0], stamps.column, f"{cause}. {stamps.cure}")


def _are_clocks(values: Floats) -> bool:
    """Seconds that pass several hundreds would not keep clear of 60 to 99."""
    if values.min() < 10_000 or values.max() >= 240_000 or np.ptp(values) < 100:
        return False
    if (values % 100 >= 60).any() or (values // 100 % 100 >= 60).any():
        return False
    return len(np.unique(values)) >= _LEAST_CLOCKS and len(np.unique(values % 100)) > 2


def _compact(values: Floats) -> Floats | None:
    """Seconds since 1970, if every value is a date-time of 1990 to 2099 as YYYYMMDDhhmmss."""
    if values.min() < 1990e10 or values.max() >= 2100e10:
        return None
    whole = values.astype(np.int64)
    month, day, hour, minute, second = (whole // 10**digits % 100 for digits in (8, 6, 4, 2, 0))
    months = ((whole // 10**10 - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    is_date = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    if not (is_date & (hour < 24) & (minute < 60) & (second < 60)).all():
        return None
    seconds: Floats = days.astype(np.int64) * 86_400 + hour * 3600 + minute * 60 + second + (values - whole)
    return seconds
