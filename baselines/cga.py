"""CGA against MGA and ADMA, and the worked examples of Jiang et al. (Figs. 6 and 7, Examples 1 to 3)."""

from typing import Any

import left_open
import numpy as np
from matplotlib.figure import Figure
from offload_paper import (
    DEMANDS,
    LARGE,
    SET_UPS,
    SMALL,
    complete,
    instance,
    measure,
    ordering,
    over_set_ups,
    plot,
)

import mec_gym
from mec_gym.cli import run_script
from mec_gym.core.types import Floats
from mec_gym.evaluation.statistics import estimate
from mec_gym.evaluation.table import score_text
from mec_gym.report.claims import DEFAULT_OUT, Claim, Findings, Out, Quick, publish, relation
from mec_gym.report.drawing import legend

EPSILONS = [1, 2, 3, 5, 8, 12, 20, 30]


def mga_extra(draws: int, across_users: bool = False, **set_up: Any) -> Floats:
    """(ε, draws): MGA's total cost less CGA's, on the draws in which both place every task."""
    problems = [[instance(seed, **SMALL, demand=10, **set_up) for seed in range(draws)]]
    cga = measure(problems, "cga")
    mgas = [measure(problems, "mga", epsilon=e, zeta=3, across_users=across_users) for e in EPSILONS]
    kept = complete(cga, *mgas)
    return np.array([mga["total_cost"][0, kept] - cga["total_cost"][0, kept] for mga in mgas])


def against_mga(draws: int, axes: Any) -> list[Claim]:
    extra = mga_extra(draws, ap_room=max(left_open.AP_ROOM))
    plot(axes, EPSILONS, {"cga": 0 * extra, "mga": extra}, "ε (ζ = 3)", "total cost, less CGA's")
    claims = []
    for across_users in left_open.MGA_READINGS:
        tables = [mga_extra(draws, across_users, **set_up)[np.array(EPSILONS) >= 5] for set_up in SET_UPS]
        best = [table[table.mean(axis=1).argmin()] for table in tables]
        text, holds = over_set_ups(
            SET_UPS, [relation(row, 0 * row, len(tables) * len(tables[0])) for row in best]
        )
        reading = "ranked across users too" if across_users else "as written"
        measured = f"{text}; at best {score_text(estimate(min(best, key=np.mean)))}"
        claims.append(
            Claim(f"MGA, {reading}, can cost less than CGA at large ε", "from ε = 5.2", measured, holds)
        )
    return claims


def adma_gap(draws: int) -> Claim:
    """The paper's Fig. 7 has equal demands, so only the capacities are open."""
    set_ups = [{**one, "spread": 0} for one in SET_UPS if one["spread"] == left_open.SPREAD[0]]
    relations = []
    for set_up in set_ups:
        problems = [[instance(seed, **LARGE, demand=10, equal=True, **set_up) for seed in range(draws)]]
        cga = measure(problems, "cga")
        adma = measure(problems, "adma")
        kept = complete(cga, adma)
        relations.append(relation(cga["total_cost"][0, kept], adma["total_cost"][0, kept], len(set_ups)))
    return Claim(
        "CGA costs less than ADMA at high demand", "a visible gap", *over_set_ups(set_ups, relations)
    )


def against_adma(draws: int, axes: Any) -> list[Claim]:
    problems = [
        [instance(seed, **LARGE, demand=demand, equal=True) for seed in range(draws)] for demand in DEMANDS
    ]
    results = {method: measure(problems, method) for method in ("cga", "adma")}
    costs = {
        method: result["total_cost"][:, complete(*results.values())] for method, result in results.items()
    }
    plot(axes, DEMANDS, costs, "demand of a task", "total cost")
    rounds = results["adma"]["rounds"].mean(axis=1).max()
    return [
        Claim("Large system, total cost", "CGA ≤ ADMA", *ordering(costs, 2)),
        adma_gap(draws),
        Claim(
            "ADMA needs fewer rounds than CGA",
            "fewer",
            f"at most {rounds:.1f} on average, against 60",
            rounds < 60,
        ),
    ]


def two_servers(demand: list[float], capacity: list[float], cost: list[list[float | None]]) -> dict[str, Any]:
    """The examples ignore access points: each server gets one of its own."""
    count = len(demand)
    return {
        "setting": "offload",
        "user": list(range(count)),
        "demand": demand,
        "server_capacity": capacity,
        "delay": cost,
        "energy": np.zeros((count, 2)),
        "access_cost": [[0, None], [None, 0]],
        "ap_slots": [9, 9],
    }


def examples() -> list[Claim]:
    status = mec_gym.solve(two_servers([1, 5], [3, 4], [[1, 1], [1, 1]]), "exact").status
    blocking = two_servers([5, 2, 2], [6, 9], [[2, 5], [3, 6], [4, 7]])
    greedy, best = (mec_gym.solve(blocking, method).to_dict()["total_cost"] for method in ("cga", "exact"))
    written, across = (
        mec_gym.solve(blocking, "mga", across_users=reading).to_dict()["total_cost"]
        for reading in (False, True)
    )
    # Task 6 comes late in the paper's story. Here it first tries server 1, made too small for it.
    costs: list[list[float | None]] = [[1, None], [None, 2], [3, 3], [None, 4], [None, 5], [2.4, 2.5]]
    unstable = two_servers([1, 2, 10, 3, 1, 3], [3, 12], costs)
    pairs = mec_gym.solve(unstable, "adma").to_dict()["blocking_pairs"]
    return [
        Claim(
            "Example 1: enough compute in total does not suffice",
            "infeasible",
            status,
            status == "infeasible",
        ),
        Claim("Example 2: CGA is not optimal", "dearer", f"{greedy:g} against {best:g}", greedy > best),
        Claim(
            "MGA mends Example 2, with a user for each task",
            "optimal",
            f"{written:g} as written; {across:g} with the modified cost ranked across users too",
            min(written, across) == best,
        ),
        Claim(
            "Example 3: ADMA is unstable with unequal demands",
            "unstable",
            f"{pairs} blocking pairs",
            pairs > 0,
        ),
    ]


def reproduce(draws: int) -> Findings:
    figure = Figure((8, 3.2))
    left, right = figure.subplots(1, 2)
    left.set_title("Fig. 6: small system, slack access points")
    right.set_title("Fig. 7: large system, equal demands")
    claims = [*against_mga(draws, left), *against_adma(draws, right), *examples()]
    legend(figure)
    return claims, {"cga-rivals": figure}


def main(quick: Quick = False, out: Out = DEFAULT_OUT) -> None:
    """Reproduce the paper's claims on CGA, MGA and ADMA."""
    publish("cga", out, lambda: reproduce(100 if quick else 1000))


if __name__ == "__main__":
    run_script(main)
