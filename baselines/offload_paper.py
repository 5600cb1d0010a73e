"""The random instances of Jiang, Gong, Cao, Wu and Xiao, shared by `cga.py` and `fga.py`."""

import itertools
from collections.abc import Sequence
from typing import Any

import left_open
import numpy as np

import mec_gym
from mec_gym.core.types import Floats
from mec_gym.evaluation.statistics import estimate
from mec_gym.offload.problem import OffloadProblem
from mec_gym.report.claims import relation, tally
from mec_gym.report.drawing import curve, looks

LOOKS = looks("mec_gym/Offload-v0")
DEMANDS = [2, 4, 6, 8, 10]
SMALL: dict[str, Any] = {"users": 5, "aps": 3, "servers": 2}
LARGE: dict[str, Any] = {"users": 20, "aps": 8, "servers": 4}
SET_UPS: list[dict[str, Any]] = [
    {"ap_room": aps, "compute_room": compute, "spread": spread}
    for aps, compute, spread in itertools.product(left_open.AP_ROOM, left_open.COMPUTE_ROOM, left_open.SPREAD)
]


def instance(
    seed: int,
    users: int,
    aps: int,
    servers: int,
    tasks_each: int = 3,
    demand: float = 6,
    equal: bool = False,
    sized_for: int | None = None,
    most_demand: float = 10,
    ap_room: float = 1.2,
    compute_room: float = 1.2,
    spread: float = 0.5,
) -> OffloadProblem:
    """Delay and energy are uniform on 2–6 and access costs on 1–6, as published.

    The paper leaves the rest open. Here demands are uniform within ±`spread` of their mean, or `equal`. The
    system has `ap_room` and `compute_room` times what `sized_for` tasks of mean demand `most_demand` need.
    """
    rng = np.random.default_rng(seed)
    tasks = users * tasks_each
    needed = sized_for or tasks
    return OffloadProblem(
        user=np.arange(users).repeat(tasks_each),
        delay=rng.uniform(2, 6, (tasks, aps)),
        energy=rng.uniform(2, 6, (tasks, aps)),
        access_cost=rng.uniform(1, 6, (aps, servers)),
        demand=demand * (np.ones(tasks) if equal else rng.uniform(1 - spread, 1 + spread, tasks)),
        ap_slots=np.full(aps, np.ceil(ap_room * needed / aps).astype(int)),
        server_capacity=np.full(servers, compute_room * needed * most_demand / servers),
    )


def measure(points: Sequence[Sequence[OffloadProblem]], method: str, **options: Any) -> dict[str, Floats]:
    """A method's figures, each as (points, draws); NaN where it has none."""
    solutions = [[mec_gym.solve(problem, method, **options) for problem in point] for point in points]
    fields = ("total_cost", "jain_index", "placed_share", "rounds")
    return {
        name: np.array([[getattr(one, name) for one in row] for row in solutions], float) for name in fields
    }


def complete(*results: dict[str, Floats]) -> Any:
    """The draws in which every method placed every task at every point, so that their costs compare."""
    return np.all([result["placed_share"] > 1 - 1e-6 for result in results], axis=(0, 1))


def plot(axes: Any, x: Sequence[float], values: dict[str, Floats], xlabel: str, ylabel: str) -> None:
    """A curve with its band for each method."""
    for method, table in values.items():
        curve(axes, x, [estimate(row) for row in table], method, LOOKS[method])
    axes.set(xlabel=xlabel, ylabel=ylabel)


def ordering(values: dict[str, Floats], digits: int, strict: bool = False) -> tuple[str, bool]:
    """The last point as text, and whether the methods never fall in the given order.

    A `strict` order also needs a point without a tie.
    """
    tables = list(values.values())
    signs = [
        [relation(a, b) for a, b in zip(low, high, strict=True)] for low, high in itertools.pairwise(tables)
    ]
    named = [f"{name.upper()} {table[-1].mean():.{digits}f}" for name, table in values.items()]
    text = named[0] + "".join(f" {pair[-1]} {name}" for pair, name in zip(signs, named[1:], strict=True))
    points = [set(point) for point in zip(*signs, strict=True)]
    kept = sum(">" not in point for point in points)
    ties = sum(point <= {"<", "="} and "=" in point for point in points)
    text += f" at the last point; in order at {kept} of {len(points)} points"
    if ties:
        text += f", with a tie at {ties}"
    return text, kept == len(points) and not (strict and ties == kept)


def over_set_ups(set_ups: Sequence[dict[str, Any]], relations: Sequence[str]) -> tuple[str, bool]:
    """Where the left side was lower as text, and whether it ever was."""
    text = f"{tally(relations)} of {len(relations)} set-ups"
    lower = [one for one, sign in zip(set_ups, relations, strict=True) if sign == "<"]
    if not lower:
        return text, False
    for name in set_ups[0]:
        seen = sorted({one[name] for one in lower})
        if seen != sorted({one[name] for one in set_ups}):
            text += f"; lower only with `{name}` {' or '.join(map(str, seen))}"
    return text, True
