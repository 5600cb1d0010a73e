"""Where jobs come from: a Poisson process, a bursty one, or a workload file."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mec_gym.core.conditions import Conditions, at_slots
from mec_gym.core.errors import InputError
from mec_gym.core.scenario import ArrivalScenario
from mec_gym.core.types import Array, Floats, Ints

if TYPE_CHECKING:
    from mec_gym.readers.workload import Workload

SPLITS = {"train": (0.0, 0.6), "validation": (0.6, 0.75), "test": (0.75, 1.0)}  # shares of the jobs


class Mark(NamedTuple):
    """How a workload's column (`cpu`, `memory`, `duration_s`, `tasks`) maps to a setting's units."""

    mean: float  # of a synthetic job
    low: float
    high: float
    whole: bool = False  # round to whole numbers
    scaled: bool = True  # False: keep the file's values, only clipped
    work: bool = True  # a factor of the job's work, which defines the load


class Jobs(NamedTuple):
    """An episode's arrivals. `marks` has what a trace gave, `user` too; the setting draws the rest."""

    slot: Ints  # sorted
    marks: dict[str, Array]


class Arrivals:
    """Draws the jobs of an episode from its generator alone."""

    def __init__(self, scenario: ArrivalScenario, marks: Mapping[str, Mark]) -> None:
        self.scenario = scenario
        self.trace = None if scenario.trace is None else ScaledTrace(scenario, scenario.trace, marks)

    def draw(
        self, rng: np.random.Generator, slots: int, conditions: Conditions | None = None, first: int = 0
    ) -> Jobs:
        """The jobs of `slots` slots, counted from 0. Slot 0 is the slot `first` of the `conditions`."""
        factors = None if conditions is None else at_slots(conditions.arrivals, first + np.arange(slots))
        if self.trace is not None:
            return self.trace.window(rng, slots, factors)
        rate: float | Floats = self.scenario.jobs_per_slot
        if self.scenario.arrivals == "bursty":
            rate = rate * burst_factors(self.scenario, rng, slots)
        if factors is not None:
            rate = rate * factors
        counts = rng.poisson(rate, slots)
        return Jobs(np.arange(slots).repeat(counts), {})


def burst_factors(scenario: ArrivalScenario, rng: np.random.Generator, slots: int) -> Floats:
    """The rate of each slot over the mean rate: a stationary Markov chain of calm and burst."""
    share = scenario.burst_share
    ratio = scenario.burst_ratio
    leave_burst = min(1 / scenario.burst_slots, (1 - share) / share)  # a calm lasts at least one slot
    leave_calm = min(leave_burst * share / (1 - share), 1.0)
    calm = 1 / (1 - share + share * ratio)
    factors = np.empty(slots)
    start = 0
    in_burst = rng.random() < share
    while start < slots:
        end = start + int(rng.geometric(leave_burst if in_burst else leave_calm))
        factors[start:end] = calm * ratio if in_burst else calm
        start = end
        in_burst = not in_burst
    return factors


class ScaledTrace:
    """One time range of a workload, in a scenario's units and at its load.

    Each column is multiplied by one factor and clipped to the scenario's range; the factor gives the
    training range the scenario's mean. Time is then stretched until the range offers the scenario's load.
    """

    def __init__(self, scenario: ArrivalScenario, path: Path, marks: Mapping[str, Mark]) -> None:
        workload = load_workload(path, scenario.trace_columns, scenario.skip_bad_rows)
        ranges = split_ranges(workload)
        chosen = ranges[scenario.split]
        arrival_s = workload.arrival_s[chosen] - workload.arrival_s[chosen.start]
        self.marks: dict[str, Array] = {} if workload.user is None else {"user": workload.user[chosen]}
        work = np.ones(len(arrival_s))  # in mean synthetic jobs
        self.factors: dict[str, float] = {}
        for name, mark in marks.items():
            column = getattr(workload, name)
            if column is None:
                continue
            self.factors[name] = _fit_factor(column[ranges["train"]], mark) if mark.scaled else 1.0
            self.marks[name] = _apply(column[chosen], self.factors[name], mark)
            if mark.work:
                work *= self.marks[name] / mark.mean
        self.period = work.sum() / scenario.jobs_per_slot  # slots
        # The range repeats, with one mean gap between its last job and its first.
        span_s = arrival_s[-1] * len(arrival_s) / (len(arrival_s) - 1)
        self.slots_per_second = self.period / span_s
        self.time = arrival_s * self.slots_per_second

    def window(self, rng: np.random.Generator, slots: int, factors: Floats | None = None) -> Jobs:
        """The jobs of `slots` slots from a random start, wrapping around inside the range.

        A slot with a factor of 2 takes up twice as much of the trace's time.
        """
        start = rng.uniform(0, self.period)
        ends = np.cumsum(np.ones(slots) if factors is None else factors)
        laps, rest = np.divmod([start, start + ends[-1]], self.period)
        first, last = laps.astype(np.int64) * len(self.time) + np.searchsorted(self.time, rest)
        lap, job = np.divmod(np.arange(first, last), len(self.time))
        slot = ends.searchsorted(self.time[job] + lap * self.period - start, "right").clip(0, slots - 1)
        return Jobs(slot, {name: values[job] for name, values in self.marks.items()})


def load_workload(
    path: Path, columns: Mapping[str, str] | None = None, skip_bad_rows: bool = False
) -> "Workload":
    """Read a workload file once, however many environments use it."""
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the trace {path}: {getattr(error, 'strerror', error)}.") from None
    return _read_cached(
        path.resolve(), status.st_mtime_ns, status.st_size, tuple((columns or {}).items()), skip_bad_rows
    )


@functools.lru_cache(maxsize=4)
def _read_cached(
    path: Path, modified_ns: int, size: int, columns: tuple[tuple[str, str], ...], skip_bad_rows: bool
) -> "Workload":
    from mec_gym.readers.workload import read_workload

    return read_workload(path, dict(columns), skip_bad_rows)


def split_ranges(workload: "Workload") -> dict[str, slice]:
    """The jobs of each time range. Jobs that arrive together stay together."""
    times = workload.arrival_s

    def cut(share: float) -> int:
        index = int(share * len(times))
        return index if index == len(times) else int(np.searchsorted(times, times[index]))

    ranges = {name: slice(cut(start), cut(end)) for name, (start, end) in SPLITS.items()}
    for name, jobs in ranges.items():
        if len(np.unique(times[jobs])) < 2:
            raise InputError(
                f"{workload.path} is too short: its {len(times)} jobs leave the {name} range "
                "fewer than two arrival times. About 15 jobs at different times are the least that will do."
            )
    return ranges


def _apply(column: Array, factor: float, mark: Mark) -> Floats:
    values = np.clip(column * factor, mark.low, mark.high)
    return np.rint(values) if mark.whole else values


def _fit_factor(column: Array, mark: Mark) -> float:
    low, high = -200.0, 200.0  # log2 of the factor; the clipped mean grows with it
    for _ in range(50):
        middle = (low + high) / 2
        if _apply(column, 2**middle, mark).mean() < mark.mean:
            low = middle
        else:
            high = middle
    return float(2**high)


def holding_slots(rng: np.random.Generator, mean: float, most: int, count: int) -> Ints:
    """Geometric holding times with the given mean, cut off at `most`."""
    return np.minimum(rng.geometric(1 / mean, count), most)


def mean_holding_slots(mean: float, most: int) -> float:
    """The mean of `holding_slots`, cut-off included."""
    return mean * (1 - (1 - 1 / mean) ** most)
