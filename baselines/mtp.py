"""MTP against TSF and EQ, and the examples of Meskar and Liang (section 4, Figs. 3 to 5)."""

from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
import left_open
import numpy as np
import typer
from matplotlib.figure import Figure

import mec_gym
from mec_gym.cli import run_script
from mec_gym.core.registry import find_env
from mec_gym.core.types import Floats
from mec_gym.evaluation.rollout import roll_out
from mec_gym.multi_ap.allocators import check
from mec_gym.multi_ap.allocators.audit import audit
from mec_gym.multi_ap.env.dynamics import ENVIOUS
from mec_gym.multi_ap.env.state import CPU_USE, LINK_USE
from mec_gym.multi_ap.problem import MultiAPProblem
from mec_gym.report.claims import DEFAULT_OUT, Claim, Findings, Out, Quick, publish, relation
from mec_gym.report.drawing import legend, looks

ENV = "mec_gym/MultiAPJobs-v0"
RULES = ("mtp", "tsf", "eq")
RESOURCES = ("CPU", "memory", "link")
SLOTS = 1000
SMOOTHING = 25
Run = dict[str, Floats]  # each with one row an episode


def simulate(rule: str, episodes: int, trace: Path | None) -> Run:
    """Each slot's users, envy and use of resources, and each episode's job times."""
    env = gym.make(ENV, preset="paper", slots=SLOTS, trace=trace)
    unwrapped: Any = env.unwrapped
    policy = mec_gym.make_policy(rule, env)
    simulator = unwrapped.simulator
    capacity = [*simulator.system.capacity.sum(axis=0), unwrapped.scenario.access_points]
    users, envy = np.zeros((2, episodes, SLOTS))
    used = np.zeros((episodes, SLOTS + 1, 3))
    times = []
    mean_time = []
    for seed in range(episodes):
        observation, info = env.reset(seed=seed)
        for slot in range(SLOTS):
            solution: Any = mec_gym.solve(unwrapped.problem(), rule)
            users[seed, slot] = len(solution.utility)
            envy[seed, slot] = solution.max_envy
            observation, *_, info = env.step(policy(observation))
            used[seed, slot + 1] = simulator.state.totals[0, CPU_USE : LINK_USE + 1] / capacity
        times.append(simulator.state.times[0] / max(info["metrics"]["arrived"], 1))
        mean_time.append(info["metrics"]["mean_time_s"] / unwrapped.scenario.slot_s)
    use = np.diff(used, axis=1)
    return {
        "users": users,
        "envy": envy,
        "use": use,
        "times": np.array(times),
        "mean_time": np.array(mean_time),
    }


def uses(use: dict[str, Floats], *rules: str) -> str:
    return "; ".join(f"{rule.upper()} {', '.join(f'{u:.0%}' for u in use[rule])}" for rule in rules)


def above_eq(use: dict[str, Floats]) -> bool:
    return bool((np.minimum(use["mtp"], use["tsf"]) > use["eq"] + 0.01).all())


def simulation_claims(runs: dict[str, Run]) -> list[Claim]:
    use = {rule: run["use"].mean(axis=(0, 1)) for rule, run in runs.items()}
    time = {rule: run["mean_time"].mean() for rule, run in runs.items()}
    worst = max(runs[rule]["envy"].max() for rule in ("mtp", "eq"))

    return [
        Claim(
            "MTP and TSF use CPU, memory and links about equally (within 5 points)",
            "no advantage to TSF",
            uses(use, "mtp", "tsf"),
            bool(abs(use["mtp"] - use["tsf"]).max() < 0.05),
        ),
        Claim("MTP and EQ leave no envy", "0", f"at most {worst:.3%}", worst < 1e-4),
        Claim(
            "Jobs take longest under EQ",
            "30 minutes longer",
            ", ".join(f"{rule.upper()} {slots:.1f}" for rule, slots in time.items()) + " slots",
            all(relation(runs[rule]["mean_time"], runs["eq"]["mean_time"]) == "<" for rule in ("mtp", "tsf")),
        ),
    ]


def envious_share(users: int, episodes: int, trace: Path | None) -> float:
    """The share of sampled slots in which TSF leaves envy, with `users` users served at all times."""
    env = find_env("MultiAP-v0")
    scenario = env.make_scenario("paper", trace=trace, users=users, load=4.0, slots=64)
    return float(roll_out(env, scenario, env.policy("tsf"), episodes, 0).metrics["envious_share"].mean())


def tsf_envy(episodes: int, trace: Path | None) -> Claim:
    shares = {users: envious_share(users, episodes, trace) for users in left_open.USERS_AT_ONCE}
    measured = ", ".join(f"{share:.0%} with {users}" for users, share in shares.items()) + " users at once"
    return Claim("TSF leaves envy (above 1%)", "over 95% of the time", measured, max(shares.values()) > 0.95)


def busier(episodes: int, trace: Path | None) -> Claim:
    """Every rule that keeps up with the arrivals does the same work, so the answer depends on the load."""
    env = find_env(ENV)
    found = {}
    for factor in left_open.LOAD_FACTORS:
        scenario = env.make_scenario("paper", trace=trace, slots=SLOTS).at_load(factor)
        metrics = {rule: roll_out(env, scenario, env.policy(rule), episodes, 0).metrics for rule in RULES}
        names = [f"{kind}utilisation" for kind in ("", "memory_", "link_")]
        signs = [
            relation(metrics["eq"][name], metrics[rule][name]) for rule in ("mtp", "tsf") for name in names
        ]
        found[f"{scenario.offered_load:.2f}"] = signs.count("<")  # type: ignore[attr-defined]
    measured = "EQ is lower in " + ", ".join(
        f"{count} of 6 pairs at a load of {load}" for load, count in found.items()
    )
    return Claim("MTP and TSF use more of each than EQ", "all resources", measured, 6 in found.values())


def saturated(episodes: int, trace: Path | None) -> Claim:
    """With finite jobs, every rule that keeps up does the same work. Endless tasks show what each can do."""
    env = find_env("MultiAP-v0")
    scenario = env.make_scenario("paper", trace=trace)
    use = {}
    for rule in RULES:
        metrics = roll_out(env, scenario, env.policy(rule), episodes, 0).metrics
        use[rule] = np.array([metrics[f"{kind}utilisation"].mean() for kind in ("", "memory_", "link_")])
    return Claim(
        "With endless tasks, MTP and TSF use more of each than EQ",
        "all resources",
        uses(use, *RULES),
        above_eq(use),
    )


def links_only(bandwidth_demand: Any) -> MultiAPProblem:
    """Two access points, and users who need nothing but bandwidth."""
    demand = np.zeros((len(bandwidth_demand), 1))
    return MultiAPProblem(np.ones((2, 1)), np.arange(2), demand, bandwidth_demand)


def false_report(rule: str, truth: list[Any], lie: list[float]) -> tuple[str, bool]:
    """What user 0 can really run on its bundle for the truth and for a lie, and whether the lie pays."""
    tasks = []
    for problem in (links_only(truth), links_only([lie, *truth[1:]])):
        solution: Any = mec_gym.solve(problem, rule)
        resources, links = check.bundles(problem, solution.tasks)
        tasks.append(float(check.runnable(links_only(truth), 0, resources[0], links[0])))
    return f"{tasks[0]:.2f} tasks rise to {tasks[1]:.2f}", tasks[1] > 1.001 * tasks[0]


def examples() -> list[Claim]:
    # A whole link each gives equal dominant shares, whichever way round.
    bad, good = (audit(links_only([[1, 0.1], [0.1, 1]]), tasks) for tasks in (np.eye(2), 10 - 10 * np.eye(2)))
    three = [[1, 1 / 160], [6 / 20, 3 / 20], [13 / 20, 7 / 20]]
    envy = audit(links_only(three), mec_gym.solve(links_only(three), "tsf")).envy[0]
    return [
        Claim(
            "Equal dominant shares (DRF) can be wasteful and envied",
            "neither Pareto optimal nor envy-free",
            f"envy {bad.max_envy:.0%} one way round, {good.max_envy:.0%} the other",
            good.passed and not bad.pareto_optimal and not bad.envy_free,
        ),
        Claim("TSF's example leaves user i envious", "envious", f"by {envy:.0%}", envy > ENVIOUS),
        Claim("A false report pays under TSF", "user i gains", *false_report("tsf", three, [1, 0.5])),
        Claim(
            "A false report pays under MTP",
            "not strategy-proof",
            *false_report("mtp", [[1 / 3, 1], [1, None]], [0.01, 1]),
        ),
    ]


def figures(runs: dict[str, Run]) -> dict[str, Figure]:
    use = Figure((8, 2.8))
    fairness = Figure((8, 3))
    by_resource = use.subplots(1, 3, sharey=True)
    envy, times = fairness.subplots(1, 2)
    for rule, run in runs.items():
        look = {"color": looks(ENV)[rule]["color"], "label": rule, "linewidth": 1.4}
        smooth = 100 * run["use"][0].reshape(-1, SMOOTHING, 3).mean(axis=1)
        for axes, name, values in zip(by_resource, RESOURCES, smooth.T, strict=True):
            axes.plot(np.arange(0, SLOTS, SMOOTHING), values, **look)
            axes.set(title=name, xlabel="time (slots)", ylim=(0, 100))
        counts = np.unique(run["users"])
        shares = [100 * (run["envy"][run["users"] == count] > ENVIOUS).mean() for count in counts]
        envy.plot(counts, shares, marker=looks(ENV)[rule]["marker"], fillstyle="none", **look)
        times.step(range(1, SLOTS + 1), 100 * run["times"].mean(axis=0).cumsum()[1:], where="post", **look)
    use.suptitle(f"Fig. 3: use of resources in the first episode, in means of {SMOOTHING} slots")
    by_resource[0].set_ylabel("use (% of capacity)")
    envy.set(title="After Fig. 4: envy above 1%", xlabel="users served", ylabel="share of slots (%)")
    times.set(
        title="Fig. 5: completion time", xlabel="time in system (slots)", ylabel="jobs done by then (%)"
    )
    times.set(xscale="log", ylim=(0, 100))
    times.xaxis.set_major_formatter("{x:g}")
    legend(use)
    legend(fairness)
    return {"mtp-utilisation": use, "mtp-fairness": fairness}


def reproduce(episodes: int, trace: Path | None) -> Findings:
    runs = {rule: simulate(rule, episodes, trace) for rule in RULES}
    return [
        *simulation_claims(runs),
        busier(episodes, trace),
        tsf_envy(episodes, trace),
        saturated(episodes, trace),
        *examples(),
    ], figures(runs)


def main(
    trace: Annotated[Path | None, typer.Option(help="A workload file; without one, jobs are drawn.")] = None,
    quick: Quick = False,
    out: Out = DEFAULT_OUT,
) -> None:
    """Reproduce the paper's claims on MTP, TSF, EQ and DRF."""
    publish("mtp", out, lambda: reproduce(6 if quick else 30, trace))


if __name__ == "__main__":
    run_script(main)
