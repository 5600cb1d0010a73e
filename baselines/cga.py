"""CGA against MGA and ADMA, and the worked examples of Jiang et al. (Figs. 6 and 7, Examples 1 to 3)."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from offload_paper import DEMANDS, LARGE, SMALL, complete, instance, measure, ordering, plot

import mec_gym
from mec_gym.cli import run_script
from mec_gym.evaluation.statistics import estimate
from mec_gym.evaluation.table import score_text
from mec_gym.report.claims import DEFAULT_OUT, Claim, Findings, Out, Quick, publish
from mec_gym.report.drawing import legend

EPSILONS = [1, 2, 3, 5, 8, 12, 20, 30]


def against_mga(draws: int, axes: Any) -> Claim:
    problems = [[instance(seed, **SMALL, demand=10) for seed in range(draws)]]
    cga, mgas = measure(problems, "cga"), [measure(problems, "mga", epsilon=e, zeta=3) for e in EPSILONS]
    kept = complete(cga, *mgas)
    extra = np.array([mga["total_cost"][0, kept] - cga["total_cost"][0, kept] for mga in mgas])
    plot(axes, EPSILONS, {"cga": 0 * extra, "mga": extra}, "ε (ζ = 3)", "total cost, less CGA's")
    best = int(extra.mean(axis=1).argmin())
    saving = estimate(extra[best])
    measured = f"at best {score_text(saving)} against CGA's total, at ε = {EPSILONS[best]}"
    return Claim("MGA can beat CGA at large ε", "from ε = 5.2", measured, saving["ci"][1] < 0)


def against_adma(draws: int, axes: Any) -> list[Claim]:
    problems = [
        [instance(seed, **LARGE, demand=demand, equal=True) for seed in range(draws)] for demand in DEMANDS
    ]
    results = {method: measure(problems, method) for method in ("cga", "adma")}
    costs = {
        method: result["total_cost"][:, complete(*results.values())] for method, result in results.items()
    }
    plot(axes, DEMANDS, costs, "demand of a task", "total cost")
    gap = (costs["adma"] - costs["cga"])[-1].mean()
    rounds = results["adma"]["rounds"].mean(axis=1).max()
    return [
        Claim("Large system, total cost", "CGA ≤ ADMA", *ordering(costs, 2)),
        Claim(
            "CGA is cheaper at high demand", "a visible gap", f"a gap of {gap:.2f} at demand 10", gap > 1e-6
        ),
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
    # Task 6 comes late in the paper's story. Here it first tries server 1, made too small for it.
    costs: list[list[float | None]] = [[1, None], [None, 2], [3, 3], [None, 4], [None, 5], [2.4, 2.5]]
    pairs = mec_gym.solve(two_servers([1, 2, 10, 3, 1, 3], [3, 12], costs), "adma").to_dict()[
        "blocking_pairs"
    ]
    return [
        Claim(
            "Example 1: enough compute in total does not suffice",
            "infeasible",
            status,
            status == "infeasible",
        ),
        Claim("Example 2: CGA is not optimal", "dearer", f"{greedy:g} against {best:g}", greedy > best),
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
    left.set_title("Fig. 6: small system, mean demand 10")
    right.set_title("Fig. 7: large system, equal demands")
    claims = [against_mga(draws, left), *against_adma(draws, right), *examples()]
    legend(figure)
    return claims, {"cga-rivals": figure}


def main(quick: Quick = False, out: Out = DEFAULT_OUT) -> None:
    """Reproduce the paper's claims on CGA, MGA and ADMA."""
    publish("cga", out, lambda: reproduce(100 if quick else 1000))


if __name__ == "__main__":
    run_script(main)
