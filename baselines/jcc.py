"""JCC's partition, admission and prices against their rivals, as in Chen et al. (Figs. 3 to 8)."""

import dataclasses
import time
from collections.abc import Sequence
from typing import Any

import left_open
import numpy as np
from matplotlib.figure import Figure

import mec_gym
from mec_gym.admission.allocators.mechanism import run_mechanism
from mec_gym.admission.applications import face_recognition
from mec_gym.admission.env.geography import Geography
from mec_gym.admission.env.simulator import AdmissionSimulator
from mec_gym.admission.graph import TaskGraph
from mec_gym.admission.problem import AdmissionProblem
from mec_gym.admission.scenario import PAPER, AdmissionScenario
from mec_gym.cli import run_script
from mec_gym.core.types import Floats
from mec_gym.evaluation.statistics import estimate
from mec_gym.report.claims import DEFAULT_OUT, Claim, Findings, Out, Quick, publish, relation, tally
from mec_gym.report.drawing import BOUND, curve, legend, looks

LOOKS = looks("mec_gym/Admission-v0")
DEADLINES_S = [0.3, 0.5, 1.0, 2.0, 5.0]
USERS = [200, 300, 400, 500, 600]
CLOUDS = [2, 4, 6, 8, 10]
PARTITIONS = ("jcc", "odessa", "all-offload")
ADMISSIONS = ("jcc", "value-greedy", "random", "cross-entropy", "exact")
BIDS = np.arange(1, 21)


def occupancies(deadline_s: float, seed: int, pinned: Sequence[str] = ("capture",)) -> list[float]:
    """Each partition's mean occupancy, over the users that bid under all three; NaN if none does."""
    scenario = AdmissionScenario.checked(PAPER)
    rng = np.random.default_rng(seed)
    network = Geography(scenario).draw(rng)
    snr = (
        scenario.each("tx_power_w") * network.user_distance_m**-scenario.path_loss_exponent / scenario.noise_w
    )
    market: dict[str, Any] = {
        "value": np.ones(scenario.users),
        "deadline_s": deadline_s,
        "device_hz": rng.choice(scenario.device_hz, scenario.users),
        "subchannel_bps": scenario.each("subchannel_hz")[network.user_station] * np.log2(1 + snr),
        "station": network.user_station,
        "station_cloud": network.station_cloud,
        "station_subchannels": scenario.each("subchannels"),
        "cloud_cpu": scenario.cloud_capacities(),
    }
    usual = face_recognition()
    graph = TaskGraph(usual.cycles, usual.edges, [list(usual.names or ()).index(name) for name in pinned])
    table = np.array([run_mechanism(graph, **market, partition=p).occupancy for p in PARTITIONS])
    bidding = table.all(axis=0)
    return list(table[:, bidding].mean(axis=1)) if bidding.any() else [np.nan] * len(PARTITIONS)


def auctions(draws: int, users: int = 400, clouds: int = 6) -> list[AdmissionProblem]:
    """The bids of the `paper` preset, for seeds from 0."""
    scenario = AdmissionScenario.checked(PAPER | {"users": users, "window": users, "clouds": clouds})
    simulator = AdmissionSimulator(scenario, draws)
    simulator.reset_all(0)
    return [simulator.problem(row) for row in range(draws)]


def measure(
    points: Sequence[Sequence[AdmissionProblem]], method: str, **options: Any
) -> tuple[Floats, Floats]:
    """The admitted value and the processor time in seconds, each as (points, draws)."""
    mec_gym.solve(points[0][0], method)  # loads its code off the clock
    value, seconds = np.empty((2, len(points), len(points[0])))
    for point, draw in np.ndindex(value.shape):
        start = time.process_time()
        value[point, draw] = mec_gym.solve(points[point][draw], method, **options).objective
        seconds[point, draw] = time.process_time() - start
    return value, seconds


def payoffs(problem: AdmissionProblem, user: int) -> Floats:
    """The user's true value less its payment, or 0 if it loses, for each of `BIDS`."""
    gains = []
    for bid in BIDS:
        value = problem.value.copy()
        value[user] = bid
        solution: Any = mec_gym.solve(dataclasses.replace(problem, value=value), "jcc")
        won = problem.value[user] if solution.admitted[user] else 0.0
        gains.append(won - solution.payment[user])
    return np.array(gains)


def plot(axes: Any, x: Sequence[float], values: dict[str, Floats], **labels: str) -> None:
    for method, table in values.items():
        curve(axes, x, [estimate(row) for row in table], method, LOOKS[method])
    axes.set(**labels)
    axes.minorticks_off()
    axes.set_xticks(x, [f"{one:g}" for one in x])
    axes.yaxis.set_major_formatter("{x:g}")


def partition_claims(draws: int, axes: Any) -> list[Claim]:
    table = np.array([[occupancies(deadline_s, seed) for seed in range(draws)] for deadline_s in DEADLINES_S])
    of = dict(zip(PARTITIONS, table.transpose(2, 0, 1), strict=True))
    shares = {method: 100 * of[method] / of["all-offload"] for method in of}
    plot(
        axes, DEADLINES_S, shares, xlabel="deadline (s)", ylabel="occupancy (% of all-offload)", xscale="log"
    )
    tables = [table.transpose(0, 2, 1)] + [
        np.array(
            [[occupancies(deadline_s, seed, pinned) for seed in range(draws)] for deadline_s in DEADLINES_S]
        ).transpose(0, 2, 1)
        for pinned in left_open.PINNED[1:]
    ]
    claims = []
    for rival, published in (("all-offload", 0.5), ("odessa", 0.22)):
        other = PARTITIONS.index(rival)
        signs = []
        sizes = []
        holds = False
        for pinned, every_point in zip(left_open.PINNED, tables, strict=True):
            points = every_point[np.isfinite(every_point).all(axis=(1, 2))]
            relations = [relation(point[0], point[other], len(points)) for point in points]
            saved = 1 - points[:, 0].mean(axis=1) / points[:, other].mean(axis=1)
            signs.append(f"with {' and '.join(pinned)} pinned, {tally(relations)}")
            sizes.append(f"{saved.min():.1%} to {saved.max():.1%}")
            if "<" in relations and ">" not in relations:
                holds = True
        claim = f"JCC's partition takes less than {rival}"
        claims += [
            # The graph is a stand-in for the paper's, so a failure on it is no verdict on the paper.
            Claim(claim, "at every deadline", "; ".join(signs), holds or None),
            Claim("The size of that saving", f"up to {published:.0%}", "; ".join(sizes), None),
        ]
    return claims


def admission_claims(draws: int, by_users: Any, by_clouds: Any, timing: Any) -> list[Claim]:
    points = [auctions(draws, users=n) for n in USERS] + [auctions(draws, clouds=n) for n in CLOUDS]
    results = {method: measure(points, method) for method in ADMISSIONS}
    split = len(USERS)
    shares = {method: 100 * value / results["exact"][0] for method, (value, _) in results.items()}
    ylabel = "value (% of the optimum)"
    plot(by_users, USERS, {m: shares[m][:split] for m in ADMISSIONS[:-1]}, xlabel="users", ylabel=ylabel)
    plot(by_clouds, CLOUDS, {m: shares[m][split:] for m in ADMISSIONS[:-1]}, xlabel="clouds", ylabel=ylabel)
    times = {method: 1e3 * results[method][1][:split] for method in ("jcc", "cross-entropy", "exact")}
    plot(timing, USERS, times, xlabel="users", ylabel="processor time (ms)", yscale="log")

    mean = {method: value.mean(axis=1) for method, (value, _) in results.items()}
    claims = []
    for rival, published in (("value-greedy", 0.347), ("random", 0.883)):
        values = {"": results[rival][0]}
        if rival == "random":
            for stop in left_open.RANDOM_STOPS:
                reading = ", if it stops at a user who does not fit" if stop else ""
                values[reading] = measure(points, rival, stop=stop)[0]
        relations = [
            relation(theirs, ours) for theirs, ours in zip(values[""], results["jcc"][0], strict=True)
        ]
        gains = {reading: mean["jcc"] / value.mean(axis=1) - 1 for reading, value in values.items()}
        measured = "; ".join(
            f"{gain.min():.1%} to {gain.max():.1%}{reading}" for reading, gain in gains.items()
        )
        claims += [
            Claim(
                f"{rival} admits less value than JCC",
                "at every point",
                tally(relations),
                set(relations) == {"<"},
            ),
            Claim("The size of JCC's gain", f"at least {published:.1%}", measured, None),
        ]
    loss = (1 - mean["jcc"] / mean["exact"]).max()
    searched = (1 - mean["jcc"] / mean["cross-entropy"]).max()
    measured = f"at most {loss:.1%}; {searched:.1%} against cross entropy"
    faster = (times["cross-entropy"].mean(axis=1) / times["jcc"].mean(axis=1)).max()
    return [
        *claims,
        Claim("JCC is near the optimum", "at most 14.3% below", measured, loss <= 0.143),
        Claim("JCC is faster than cross entropy", "up to 1,000 times", f"up to {faster:,.0f}", None),
    ]


def truthfulness(draws: int, value: int, axes: Any) -> Claim:
    """Every user of this value tries every bid. The figure shows the first one that pays and gains."""
    table = np.array(
        [payoffs(p, user) for p in auctions(draws) for user in np.flatnonzero(p.value == value).tolist()]
    )
    honest = table[:, value - 1]
    shown = table[((honest > 0) & (honest < value)).argmax()]
    axes.plot(BIDS, shown, label=" jcc", markersize=3, linewidth=1.4, **LOOKS["jcc"])
    axes.axvline(value, label=" true value", linewidth=1, **BOUND)
    axes.set(xlabel="bid", ylabel="true value − payment", xticks=[1, 4, 8, 12, 16, 20])
    gainers = int((table.max(axis=1) > honest + 1e-9).sum())
    measured = f"{gainers} of {len(table)} users gain by any bid from 1 to 20"
    return Claim(f"No false bid pays at a value of {value}", "none gains", measured, gainers == 0)


def reproduce(draws: int) -> Findings:
    allocation = Figure((8, 6.2))
    prices = Figure((8, 3))
    panels = allocation.subplots(2, 2).ravel()
    titles = "Fig. 3: face recognition", "Fig. 4: 6 clouds", "Fig. 5: 400 users", "Fig. 6: running time"
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
    claims = [*partition_claims(draws, panels[0]), *admission_claims(draws, *panels[1:])]
    for number, value, axes in zip((7, 8), (8, 16), prices.subplots(1, 2), strict=True):
        axes.set_title(f"Fig. {number}: a user of value {value}")
        claims.append(truthfulness(draws, value, axes))
    legend(allocation, 4)
    legend(prices)
    return claims, {"jcc-rivals": allocation, "jcc-truthfulness": prices}


def main(quick: Quick = False, out: Out = DEFAULT_OUT) -> None:
    """Reproduce the paper's claims on partition, admission and truthful prices."""
    publish("jcc", out, lambda: reproduce(6 if quick else 30))


if __name__ == "__main__":
    run_script(main)
