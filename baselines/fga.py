"""FGA against CGA and the two LP bounds of Jiang et al. (Figs. 4, 5 and 8 to 10)."""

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

from mec_gym.cli import run_script
from mec_gym.report.claims import DEFAULT_OUT, Claim, Findings, Out, Quick, publish, relation
from mec_gym.report.drawing import legend

TASKS_EACH = [2, 4, 6, 8, 10]
USERS = [1, 2, 3, 4, 5, 6, 7, 8]
_MOST_LP_DRAWS = 200  # for each set-up
JAIN = "Jain's index of users' costs"


def relaxed_fairness(draws: int) -> Claim:
    relations = []
    for set_up in SET_UPS:
        problems = [
            [instance(seed, **SMALL, demand=10, **set_up) for seed in range(min(draws, _MOST_LP_DRAWS))]
        ]
        elr = measure(problems, "elr")
        cga = measure(problems, "cga")
        kept = complete(elr, cga)
        relations.append(relation(elr["jain_index"][0, kept], cga["jain_index"][0, kept], len(SET_UPS)))
    return Claim("Small system, Jain's index", "ELR < CGA", *over_set_ups(SET_UPS, relations))


def overload(draws: int) -> Claim:
    """Eight users, with compute for about two of them."""
    relations = []
    for set_up in SET_UPS:
        problems = [
            [instance(s, 8, 8, 4, 10, sized_for=80, most_demand=1.25, **set_up) for s in range(draws)]
        ]
        fga, cga = (measure(problems, method)["placed_share"][0] for method in ("fga", "cga"))
        relations.append(relation(fga, cga, len(SET_UPS)))
    return Claim("Under overload, tasks placed", "FGA < CGA", *over_set_ups(SET_UPS, relations))


def small_system(draws: int) -> tuple[list[Claim], Figure]:
    problems = [[instance(seed, **SMALL, demand=demand) for seed in range(draws)] for demand in DEMANDS]
    results = {method: measure(problems, method) for method in ("elr", "cga", "fga", "flr")}
    kept = complete(*results.values())
    costs = {method: result["total_cost"][:, kept] for method, result in results.items()}
    jain = {method: result["jain_index"][:, kept] for method, result in results.items()}
    figure = Figure((8, 3.2))
    left, right = figure.subplots(1, 2)
    plot(left, DEMANDS, costs, "mean demand of a task", "total cost")
    plot(right, DEMANDS, jain, "mean demand of a task", JAIN)
    left.set_title("Fig. 4: small system")
    right.set_title("Fig. 5: small system")
    legend(figure, 4)
    return [
        Claim("Small system, total cost", "ELR ≤ CGA ≤ FGA ≤ FLR", *ordering(costs, 1)),
        Claim(
            "Small system, Jain's index",
            "CGA < FGA < FLR",
            *ordering({method: jain[method] for method in ("cga", "fga", "flr")}, 4, strict=True),
        ),
        relaxed_fairness(draws),
    ], figure


def large_system(draws: int) -> tuple[list[Claim], Figure]:
    growing = [
        [instance(s, **LARGE, tasks_each=n, sized_for=200, most_demand=6) for s in range(draws)]
        for n in TASKS_EACH
    ]
    results = {method: measure(growing, method) for method in ("cga", "fga")}
    kept = complete(*results.values())
    costs = {method: result["total_cost"][:, kept] for method, result in results.items()}
    jain = {method: result["jain_index"][:, kept] for method, result in results.items()}
    # Connections for all, but compute for only two users' tasks.
    crowded = [
        [instance(s, users, 8, 4, 10, sized_for=80, most_demand=1.25) for s in range(draws)]
        for users in USERS
    ]
    placed = {method: 100 * measure(crowded, method)["placed_share"] for method in ("fga", "cga")}
    figure = Figure((9.6, 3.2))
    left, middle, right = figure.subplots(1, 3)
    plot(left, TASKS_EACH, costs, "tasks of each user", "total cost")
    plot(middle, TASKS_EACH, jain, "tasks of each user", JAIN)
    plot(right, USERS, placed, "users", "tasks placed (%)")
    left.set_title("Fig. 8: large system")
    middle.set_title("Fig. 9: large system")
    right.set_title("Fig. 10: overload")
    legend(figure)
    return [
        Claim("Large system, total cost", "CGA ≤ FGA", *ordering(costs, 0)),
        Claim("Large system, Jain's index", "CGA < FGA", *ordering(jain, 4, strict=True)),
        overload(draws),
    ], figure


def reproduce(draws: int) -> Findings:
    small_claims, small = small_system(draws)
    large_claims, large = large_system(draws)
    return [*small_claims, *large_claims], {"fga-small": small, "fga-large": large}


def main(quick: Quick = False, out: Out = DEFAULT_OUT) -> None:
    """Reproduce the paper's claims on FGA."""
    publish("fga", out, lambda: reproduce(30 if quick else 1000))


if __name__ == "__main__":
    run_script(main)
