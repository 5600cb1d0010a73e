"""The audit of any allocation: feasibility, envy, sharing incentive and Pareto optimality."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.problem import number, numbers, plain
from mec_gym.core.types import Floats
from mec_gym.files.documents import read_document
from mec_gym.multi_ap.allocators import check, reference
from mec_gym.multi_ap.problem import MultiAPProblem, MultiAPSolution


@dataclasses.dataclass(frozen=True, eq=False)
class Audit:
    """Four verdicts, and the figure behind each. Users that can run nothing anywhere are left out."""

    feasible: bool
    envy_free: bool
    sharing_incentive: bool
    pareto_optimal: bool
    worst_load: float  # use over capacity at the fullest limit
    envy: Floats  # J: each user's largest relative gain from another's bundle
    max_envy: float
    min_equal_share: float | None  # the least utility over monopoly / J
    pareto_gain: float | None  # the possible rise of mean utility over monopoly; None if infeasible

    @property
    def passed(self) -> bool:
        """Whether all four verdicts hold."""
        return self.feasible and self.envy_free and self.sharing_incentive and self.pareto_optimal

    def to_dict(self) -> dict[str, Any]:
        """Every field as JSON types."""
        return {**plain(vars(self)), "passed": self.passed}


def audit(problem: Any, allocation: Any, tolerance: float = 1e-4) -> Audit:
    """Audit a solution, or a J×S table of tasks, for a typed problem, a mapping or a file.

    Users count as equals whatever their weights. `tolerance` is the relative slack of every verdict.
    """
    problem = read_document(problem) if isinstance(problem, str | Path) else problem
    problem = MultiAPProblem.from_mapping(problem) if isinstance(problem, Mapping) else problem
    if not isinstance(problem, MultiAPProblem):
        raise InputError(f"problem must be a multi_ap problem, not {type(problem).__name__}.")
    tolerance = number("tolerance", tolerance)
    table = allocation.tasks if isinstance(allocation, MultiAPSolution) else allocation
    tasks = numbers("allocation", table, (len(problem.demand), len(problem.capacity)))
    load = check.worst_load(problem, tasks)
    envy = check.envy(problem, tasks)
    monopoly = check.monopoly(problem)
    served = monopoly > 0
    feasible = load <= 1 + tolerance
    shares = tasks.sum(axis=1)[served] / monopoly[served] * np.count_nonzero(served)
    gain = reference.pareto_gain(problem, tasks / max(load, 1.0)) if feasible else None
    return Audit(
        feasible=feasible,
        envy_free=bool((envy <= tolerance).all()),
        sharing_incentive=bool((shares >= 1 - tolerance).all()),
        pareto_optimal=gain is not None and gain <= tolerance,
        worst_load=load,
        envy=envy,
        max_envy=float(envy.max(initial=0.0)),
        min_equal_share=float(shares.min()) if shares.size else None,
        pareto_gain=gain,
    )
