"""Bases of the static problems and their solutions, and the checks of their fields."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np

from mec_gym.core.errors import InputError, unknown
from mec_gym.core.types import Floats, Ints

FORMAT_VERSION = 1
Status = Literal["optimal", "feasible", "partial", "bound", "infeasible"]
Shape = tuple[int | None, ...]  # None: any length


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """One slot of a setting, as published. A subclass checks and converts its fields in `__post_init__`."""

    setting: ClassVar[str]

    @classmethod
    def from_mapping(cls, data: Mapping[str, Any]) -> Self:
        """Build from the form of a problem file."""
        check_version(data.get("version", FORMAT_VERSION), FORMAT_VERSION, "problem")
        fields = {field.name: field for field in dataclasses.fields(cls) if field.init}
        given = {key: value for key, value in data.items() if key not in ("setting", "version")}
        for key in given:
            if key not in fields:
                raise unknown(f"field of the {cls.setting} problem", key, fields)
        for name, field in fields.items():
            if name not in given and field.default is field.default_factory is dataclasses.MISSING:
                raise InputError(f"The {cls.setting} problem lacks the field {name!r}.")
        return cls(**given)

    def to_dict(self) -> dict[str, Any]:
        """The form of a problem file; `from_mapping` reads it back."""
        fields = {f.name: plain(getattr(self, f.name)) for f in dataclasses.fields(self) if f.init}
        return {"setting": self.setting, "version": FORMAT_VERSION, **fields}

    def _store(self, **fields: Any) -> None:
        """Replace fields by their checked form, although the class is frozen."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """An allocator's answer. `gap` is set when a solve stopped early: the relative distance to its bound."""

    status: Status
    objective: float | None
    gap: float | None = None
    message: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Every field as JSON types."""
        return {field.name: plain(getattr(self, field.name)) for field in dataclasses.fields(self)}


def plain(value: Any) -> Any:
    """`value` as JSON types. What is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def check_version(found: object, newest: int, what: str) -> None:
    """Refuse a stored format that this release does not know."""
    if isinstance(found, str) and found.strip().isdecimal() and len(found) < 10:  # quoted, as in version: "1"
        found = int(found)
    if type(found) is not int:
        raise InputError(f"The version of this {what} must be a whole number, but it is {found!r}.")
    if not 1 <= found <= newest:
        raise InputError(
            f"This {what} has format version {found!r}; this release of mec-gym reads up to version {newest}."
        )


def numbers(
    name: str,
    value: Any,
    *shapes: Shape,
    positive: bool = False,
    signed: bool = False,
    nullable: bool = False,
) -> Floats:
    """A checked float copy of `value`, which must have one of `shapes` and be finite and not negative.

    With `nullable`, None and infinity mean "no such link" and become infinity.
    """
    array = _as_floats(name, value, nullable)
    if array.shape == (0,):  # JSON cannot spell the width of an empty table
        empty = next((shape for shape in shapes if shape and not shape[0]), (0,))
        array = array.reshape([size or 0 for size in empty])
    if not any(_matches(array.shape, shape) for shape in shapes):
        wanted = " or ".join(_shape_text(shape) for shape in shapes)
        raise InputError(f"{name} must be {wanted}, but it is {_shape_text(array.shape)}.")
    _refuse(name, array, np.isnan(array), "must be a number")
    if not nullable:
        _refuse(name, array, np.isinf(array), "must be finite")
    if positive:
        _refuse(name, array, array <= 0, "must be positive")
    elif not signed:
        _refuse(name, array, array < 0, "must not be negative")
    return array


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """One checked number."""
    return float(numbers(name, value, (), positive=positive))


def each(name: str, value: Any, count: int, *, positive: bool = False) -> Floats:
    """`count` checked numbers, given as a list or as one number for all."""
    return np.full(count, numbers(name, value, (), (count,), positive=positive))


def integers(name: str, value: Any, *shapes: Shape, below: int = 2**53) -> Ints:
    """Checked whole numbers in [0, below): counts, or indices into a list of `below` things."""
    array = numbers(name, value, *shapes)
    _refuse(name, array, array != np.floor(array), "must be a whole number")
    _refuse(name, array, array >= below, f"must be below {below}")
    return array.astype(np.int64)


def _as_floats(name: str, value: Any, nullable: bool) -> Floats:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths.") from None
    if array.dtype.kind in "iuf":
        return np.array(array, dtype=np.float64, order="C")
    cells = np.array(value, dtype=object)
    result = np.empty(cells.shape)
    for index, cell in zip(np.ndindex(cells.shape), cells.ravel(), strict=True):
        if cell is None and nullable:
            result[index] = np.inf
        elif isinstance(cell, int | float | np.integer | np.floating) and not isinstance(cell, bool):
            result[index] = np.inf if not -1e308 <= cell <= 1e308 and isinstance(cell, int) else cell
        else:
            raise InputError(f"{_cell(name, index)} must be a number, but it is {repr(cell)[:60]}.")
    return result


def _matches(shape: tuple[int, ...], wanted: Shape) -> bool:
    return len(shape) == len(wanted) and all(w in (None, s) for s, w in zip(shape, wanted, strict=True))


def _shape_text(shape: Shape) -> str:
    if not shape:
        return "one number"
    sizes = " × ".join("n" if size is None else str(size) for size in shape)
    return f"a list of {sizes}" if len(shape) == 1 else f"a table of {sizes}"


def _cell(name: str, index: tuple[int, ...]) -> str:
    return name + "".join(f"[{i}]" for i in index)


def _refuse(name: str, array: Floats, bad: Any, rule: str) -> None:
    if bad.any():
        index = tuple(np.argwhere(bad)[0])
        raise InputError(f"{_cell(name, index)} {rule}, but it is {array[index]:g}.")
