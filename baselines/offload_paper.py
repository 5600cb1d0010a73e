"""The random instances of Jiang, Gong, Cao, Wu and Xiao, shared by `cga.py` and `fga.py`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import mec_gym
from mec_gym.core.types import Floats
from mec_gym.evaluation.statistics import estimate
from mec_gym.offload.problem import OffloadProblem
from mec_gym.report.drawing import curve, looks

LOOKS = looks("mec_gym/Offload-v0")
DEMANDS = [2, 4, 6, 8, 10]
SMALL: dict[str, Any] = {"users": 5, "aps": 3, "servers": 2}
LARGE: dict[str, Any] = {"users": 20, "aps": 8, "servers": 4}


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
) -> OffloadProblem:
    """Delay and energy are uniform on 2–6 and access costs on 1–6, as published.

    The paper leaves the rest open. Here demands are uniform within ±50% of their mean, or `equal`. The system
    has a fifth more connections and compute than `sized_for` tasks of mean demand `most_demand` need.
    """
    rng, tasks = np.random.default_rng(seed), users * tasks_each
    room = 1.2 * (sized_for or tasks)
    return OffloadProblem(
        user=np.arange(users).repeat(tasks_each),
        delay=rng.uniform(2, 6, (tasks, aps)),
        energy=rng.uniform(2, 6, (tasks, aps)),
        access_cost=rng.uniform(1, 6, (aps, servers)),
        demand=demand * (np.ones(tasks) if equal else rng.uniform(0.5, 1.5, tasks)),
        ap_slots=np.full(aps, np.ceil(room / aps).astype(int)),
        server_capacity=np.full(servers, room * most_demand / servers),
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


def ordering(values: dict[str, Floats], digits: int) -> tuple[str, bool]:
    """The means at the last point as text, and whether they rise in the given order at every point."""
    means = np.array([table.mean(axis=1) for table in values.values()])
    text = ", ".join(f"{name.upper()} {row[-1]:.{digits}f}" for name, row in zip(values, means, strict=True))
    rising = (np.diff(means, axis=0) >= -1e-9).all(axis=0)
    return f"{text} at the last point; in order at {rising.sum()} of {rising.size} points", bool(rising.all())
