"""Typed scenarios: every number that shapes an episode, checked before anything is allocated."""

import bisect
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    PrivateAttr,
    Tag,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from mec_gym.core import seeds
from mec_gym.core.conditions import ConditionFunction, Conditions, Sizes, apply
from mec_gym.core.errors import InputError, InputWarning, unknown
from mec_gym.core.types import Array

MAX_NUMBERS = 2**27  # that a batch of episodes may hold: 1 GiB

T = TypeVar("T")
# A field that describes one machine: one value for all, or a list with one for each. See `Scenario.each`.
Each = Annotated[
    Annotated[T, Tag("all")] | Annotated[tuple[T, ...], Tag("each")],
    Discriminator(lambda value: "each" if isinstance(value, list | tuple) else "all"),
]
Observation = Annotated[
    Literal["features", "raw"],
    Field(description="features holds heuristic summaries; raw is the state alone"),
]


class Fields(BaseModel):
    """Frozen, typed fields whose errors are `InputError`s that name the field."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    listed_by: ClassVar[str | None] = "mec-gym config ENV"  # the command that lists the fields

    @classmethod
    def checked(cls, fields: Mapping[str, Any]) -> Self:
        """Build from a user's values."""
        for name in fields:
            if name not in cls.model_fields:
                raise unknown("field", name, cls.model_fields, cls.listed_by)
        try:
            return cls(**fields)
        except ValidationError as error:
            first = error.errors()[0]
            if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
                raise cause from None
            field, *inside = first["loc"]
            place = str(field) + "".join(f"[{i}]" for i in inside if isinstance(i, int))
            rule = first["msg"].removeprefix("Input ")
            raise InputError(f"{place}: {rule}, but it is {repr(first['input'])[:60]}.") from None

    @field_validator("*", mode="before")
    @classmethod
    def _plain_value(cls, value: Any, info: ValidationInfo) -> Any:
        entries = value if isinstance(value, list | tuple) else [value]
        truth = any(isinstance(entry, bool) for entry in entries)
        if truth and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise InputError(f"{info.field_name} cannot be true or false.")
        return value.tolist() if isinstance(value, np.generic | np.ndarray) else value

    def replace(self, **fields: Any) -> Self:
        """A checked copy with other values."""
        return self.checked({**dict(self), **fields})

    def to_dict(self) -> dict[str, Any]:
        """Every field as JSON types."""
        return self.model_dump(mode="json")


class Scenario(Fields):
    """The fields of every environment. A subclass's defaults are its `default` preset."""

    presets: ClassVar[Mapping[str, Mapping[str, Any]]]  # what each preset changes
    counted_by: ClassVar[Mapping[str, str]] = {}  # for each `Each` field, the field that counts its machines

    slots: int = Field(128, ge=1, le=1_000_000, description="slots in an episode")
    slot_s: float = Field(0.05, gt=0, le=1e6, description="length of a slot")
    doppler_hz: float = Field(2.0, ge=0, le=1e6, description="Doppler spread; 0 freezes the fading")
    _functions: tuple[ConditionFunction, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _one_value_per_machine(self) -> Self:
        for name, count in self.counted_by.items():
            if isinstance(values := getattr(self, name), tuple) and len(values) != getattr(self, count):
                raise InputError(
                    f"{name} lists {len(values)} values, but {count} is {getattr(self, count)}. "
                    "Give one value for all, or one for each."
                )
        return self

    def each(self, name: str) -> Array:
        """An `Each` field as an array with a value for each machine."""
        values = np.asarray(getattr(self, name))
        return np.full(getattr(self, self.counted_by[name]), values, values.dtype)

    def total(self, name: str) -> float:
        """The sum of an `Each` field over its machines. Equal values give exactly their multiple."""
        return math.fsum(self.each(name))

    def at_load(self, factor: float) -> Self:
        """The scenario under `factor` times its load, which agents train over and margins are given over."""
        if factor != 1:
            raise InputError("This environment has no load to vary, so loads must be [1].")
        return self

    def in_range(self, split: str) -> Self:
        """The scenario on the `train`, `validation` or `test` part of its data file, if it has one."""
        return self

    def with_conditions(self, functions: Sequence[ConditionFunction]) -> Self:
        """The scenario as a simulator gets it, with the functions of `register_scenario(conditions=...)`."""
        copy = self.model_copy()
        copy._functions = tuple(functions)
        return copy

    def is_disturbed(self) -> bool:
        """Whether episodes have conditions. A simulator does no work for them otherwise."""
        return bool(self._functions)

    def condition_sizes(self) -> Sizes:
        """The lengths of the conditions' axes. An environment that takes conditions gives them."""
        raise InputError(f"{type(self).__name__} takes no conditions and no disturbances.")

    def disturb(self, conditions: Conditions, seed: int) -> None:
        """Write what the scenario's own fields say into the conditions of an episode."""

    def draw_conditions(self, seed: int) -> Conditions:
        """The checked conditions of an episode: first those of the fields, then those of the functions."""
        conditions = Conditions.unchanged(self.condition_sizes(), writable_gain=bool(self._functions))
        self.disturb(conditions, seed)
        rng = seeds.side_stream(seed, "conditions")
        for function in self._functions:
            apply(function, conditions, rng)
        if not self.has_arrivals and (conditions.arrivals != 1).any():
            raise InputError("Nothing arrives in this scenario, so conditions.arrivals must stay at 1.")
        if self.footprint() * conditions.arrivals.mean() > MAX_NUMBERS:
            raise InputError("conditions.arrivals and load_profile bring more jobs than fit in memory.")
        if not conditions.capacity.any():
            message = "Every server is down for a whole episode, so no policy can use one. Check the outages."
            warnings.warn(message, InputWarning, stacklevel=2)
        return conditions

    @property
    def has_arrivals(self) -> bool:
        """Whether jobs arrive as time passes."""
        return False

    def footprint(self) -> float:
        """About how many numbers one running episode holds, its observation included."""
        raise NotImplementedError

    def check_size(self, num_envs: int) -> None:
        """Refuse a batch that would not fit in memory, and say what would."""
        needed = self._numbers_held(num_envs)
        if needed <= MAX_NUMBERS:
            return
        usual = self.checked({})
        changed = {k: v for k, v in self if isinstance(v, int | float) and v != getattr(usual, k)}
        stated = ", ".join(f"{name}={value}" for name, value in {"num_envs": num_envs, **changed}.items())
        if self._numbers_held(1) <= MAX_NUMBERS:
            most = _most(lambda count: self._numbers_held(count) <= MAX_NUMBERS, num_envs)
            remedy = f"num_envs={most} would fit."
        else:
            limits = {name: self._most_of(name) for name in [*changed, "slots"]}
            options = " or ".join(f"{name}={limit}" for name, limit in limits.items() if limit)
            remedy = f"One episode would fit with {options or 'several of these lowered'}."
        raise InputError(
            f"{stated} would hold {needed:.2g} numbers; the limit is {MAX_NUMBERS:.2g}. {remedy}"
        )

    def _numbers_held(self, num_envs: int) -> float:
        needed = self.footprint() * num_envs
        if self._functions:
            sizes = self.condition_sizes()
            needed += sizes.slots * sizes.users * sizes.links
        return needed

    def _most_of(self, name: str) -> int:
        """The greatest whole value of one field at which an episode fits, or 0 if there is none."""

        def held(value: int) -> float:
            try:
                return self.replace(**{name: value}).with_conditions(self._functions)._numbers_held(1)
            except InputError:  # too small for another field
                return 0.0

        most = _most(lambda value: held(value) <= MAX_NUMBERS, math.ceil(getattr(self, name, 0)))
        return most if most and held(most) else 0


class ArrivalScenario(Scenario):
    """The fields of an environment that jobs arrive in."""

    arrivals: Literal["poisson", "bursty"] = Field("poisson", description="how jobs arrive without a trace")
    arrival_rate: float = Field(3.0, gt=0, le=1e5, description="mean jobs per slot")
    load: float | None = Field(
        None, gt=0, le=100, description="offered work over capacity; if set, it replaces arrival_rate"
    )
    burst_ratio: float = Field(4.0, ge=1, le=1e3, description="arrival rate in a burst over the calm rate")
    burst_share: float = Field(0.2, gt=0, lt=1, description="share of slots in a burst")
    burst_slots: float = Field(8.0, ge=1, le=1e6, description="mean length of a burst")
    trace: Path | None = Field(None, description="a workload file to take the jobs from")
    trace_columns: dict[str, Annotated[str, Field(coerce_numbers_to_str=True)]] = Field(
        {}, description="a table's columns by their role, as {arrival_s: Time}"
    )
    skip_bad_rows: bool = Field(False, description="skip and count a trace's bad rows, in place of an error")
    split: Literal["train", "validation", "test"] = Field("train", description="the trace's time range")
    load_profile: tuple[Annotated[float, Field(ge=0, le=100)], ...] = Field(
        (), max_length=10**6, description="factors on the arrival rate, each for an equal part of the episode"
    )

    @model_validator(mode="after")
    def _a_slot_for_each_factor(self) -> Self:
        if self.load_profile and not self.has_arrivals:
            raise InputError("Nothing arrives in a static scenario, so it takes no load_profile.")
        if len(self.load_profile) > self.slots:
            raise InputError(f"load_profile lists {len(self.load_profile)} factors for {self.slots} slots.")
        return self

    @property
    def has_arrivals(self) -> bool:
        return True

    def is_disturbed(self) -> bool:
        return bool(self.load_profile) or super().is_disturbed()

    def disturb(self, conditions: Conditions, seed: int) -> None:
        super().disturb(conditions, seed)
        if self.load_profile:
            part = np.arange(self.slots) * len(self.load_profile) // self.slots
            conditions.arrivals *= np.array(self.load_profile)[part]

    def job_load(self) -> float:
        """The load of one mean job per slot: its work over the capacity of a slot."""
        raise NotImplementedError

    def at_load(self, factor: float) -> Self:
        name = "arrival_rate" if self.load is None else "load"
        return self.replace(**{name: factor * getattr(self, name)})

    def in_range(self, split: str) -> Self:
        return self if self.trace is None else self.replace(split=split)

    @property
    def jobs_per_slot(self) -> float:
        """The arrival rate in force."""
        return self.arrival_rate if self.load is None else self.load / self.job_load()

    @property
    def offered_load(self) -> float:
        """The load in force."""
        return self.jobs_per_slot * self.job_load()


def _most(fits: Callable[[int], bool], below: int) -> int:
    """The greatest whole number under `below` that fits, or 0. Any less than one that fits must too."""
    return bisect.bisect_left(range(1, min(below, 2**62)), True, key=lambda value: not fits(value))


def ordered(scenario: Fields, low: str, high: str) -> None:
    """For validators: refuse a range whose ends are swapped."""
    if (lower := getattr(scenario, low)) > (upper := getattr(scenario, high)):
        raise InputError(f"{low} ({lower}) must not exceed {high} ({upper}).")
