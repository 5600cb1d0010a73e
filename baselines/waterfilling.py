"""Water-filling on the set-ups of Qin, Chen, Zhao, Chen, Yu and Wei (Figs. 5 to 8)."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import left_open
import numpy as np
from matplotlib.figure import Figure

import mec_gym
from mec_gym.cli import run_script
from mec_gym.core.types import Floats
from mec_gym.evaluation.statistics import estimate
from mec_gym.ofdma.benchmarks import PAPER_CELL
from mec_gym.ofdma.problem import OFDMAProblem
from mec_gym.pictures import style
from mec_gym.report.claims import DEFAULT_OUT, Claim, Findings, Out, Quick, publish, relation
from mec_gym.report.drawing import BOUND, curve, legend, looks

LOOKS = looks("mec_gym/OFDMA-v0")
# Curves of water-filling under other parameters keep its colour.
DASHES = [("-", "o"), ("--", "s"), ("-.", "^"), (":", "v")]
SUBCARRIERS = [2, 5, 10, 20, 40]
POWERS_W = [0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.0]
LOCAL_GHZ = 0.5  # of five CPUs on 0.1 W
TOTAL = "total capacity (GHz)"


def capacities(
    draws: int,
    method: str = "waterfilling",
    subcarriers: int = 10,
    heterogeneous: bool = False,
    **fields: Any,
) -> Floats:
    """(draws, 5) in GHz. Mean gains are 1, or for `heterogeneous` devices uniform up to 5."""
    found = []
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        path_gain = rng.uniform(0, 5, (5, 1)) if heterogeneous else 1.0
        gain = path_gain * rng.exponential(size=(subcarriers, 5)).T  # more subcarriers extend the same draw
        found.append(solve(method, gain=gain, **fields).capacity_hz)
    return np.array(found) / 1e9


def solve(method: str, **fields: Any) -> Any:
    return mec_gym.solve(OFDMAProblem.from_mapping({**PAPER_CELL, **fields}), method)


def plot(axes: Any, x: Sequence[float], curves: Mapping[str, Floats], xlabel: str, ylabel: str) -> Floats:
    """Draw tables of (points, draws), and return their means."""
    for (name, table), (dash, marker) in zip(curves.items(), DASHES, strict=False):
        look = LOOKS.get(name) or {**LOOKS["waterfilling"], "linestyle": dash, "marker": marker}
        curve(axes, x, [estimate(row) for row in table], name, look)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, handlelength=3, columnspacing=1)
    return np.array([table.mean(axis=1) for table in curves.values()])


def rising(values: Floats, axis: int = -1) -> bool:
    return bool((np.diff(values, axis=axis) >= -1e-6).all())


def listed(values: Floats, digits: int = 2) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


def ordering(tables: Iterable[Floats], sign: str) -> tuple[str, bool]:
    """Tables of (points, draws) at 10 subcarriers, and whether each pair ties or has `sign` everywhere."""
    listing = list(tables)
    ten = SUBCARRIERS.index(10)
    signs = [[relation(a, b) for a, b in zip(*pair, strict=True)] for pair in itertools.pairwise(listing)]
    means = [f"{table[ten].mean():.2f}" for table in listing]
    at_ten = means[0] + "".join(f" {pair[ten]} {mean}" for pair, mean in zip(signs, means[1:], strict=True))
    held = [set(point) <= {sign, "="} for point in zip(*signs, strict=True)]
    return f"{at_ten} GHz at 10 subcarriers; in order at {sum(held)} of {len(held)} points", all(held)


def server_use(draws: int, server_hz: float) -> float:
    """The mean share of the server that water-filling uses with 40 subcarriers."""
    gains = (np.random.default_rng(seed).exponential(size=(SUBCARRIERS[-1], 5)).T for seed in range(draws))
    answers = [solve("waterfilling", gain=gain, server_hz=server_hz) for gain in gains]
    return float(np.mean([one.capacity_hz @ one.offload_share for one in answers]) / server_hz)


def by_utility(draws: int, server_hz: float) -> dict[str, Floats]:
    """Each utility's capacities, as (points, draws, devices)."""
    fields: dict[str, Any] = {"heterogeneous": True, "power_w": 0.15, "server_hz": server_hz}
    return {
        utility: np.array([capacities(draws, subcarriers=n, utility=utility, **fields) for n in SUBCARRIERS])
        for utility in ("sum", "log", "maxmin")
    }


def one_device() -> tuple[list[Claim], Figure]:
    gain_db = np.linspace(-15, 20, 351)
    answers = [solve("waterfilling", gain=[[10 ** (db / 10)]], power_w=1) for db in gain_db]
    cpu, radio, capacity, share = np.array(
        [
            [one.cpu_power_w[0], one.tx_power_w[0], one.capacity_hz[0] / 1e9, one.offload_share[0]]
            for one in answers
        ]
    ).T
    case = np.select([radio == 0, capacity * share < 2 - 1e-6], [3, 1], 4)
    starts = np.flatnonzero(np.diff(case, prepend=0))
    figure = Figure((8, 3.2))
    left, right = figure.subplots(1, 2)
    left.plot(gain_db, cpu, color=style.TEAL, label="CPU")
    left.plot(gain_db, radio, color=style.PURPLE, label="radio")
    right.plot(gain_db, capacity, color=LOOKS["waterfilling"]["color"], label="waterfilling")
    for axes, label in ((left, "power (W)"), (right, "capacity (GHz)")):
        axes.set(xlabel="gain over noise per watt (dB)", ylabel=label, xlim=gain_db[[0, -1]])
        for start in starts:
            axes.axvline(gain_db[start], color=style.PALE, zorder=0)
            axes.text(gain_db[start], 1.02, f"case {case[start]}", transform=axes.get_xaxis_transform())
    figure.suptitle("Fig. 5: one device, one subcarrier")
    legend(figure)
    cases = ", ".join(f"{case[start]} from {gain_db[start]:.1f} dB" for start in starts)
    peak = f"peaks at {radio.max():.2f} W at {gain_db[radio.argmax()]:.1f} dB"
    return [
        Claim("One device: cases as the gain grows", "3, 1, 4", cases, case[starts].tolist() == [3, 1, 4]),
        Claim(
            "One device: radio power",
            "rises in case 1, falls in case 4",
            peak,
            rising(radio[case == 1]) and rising(-radio[case == 4]),
        ),
    ], figure


def more_subcarriers(draws: int) -> tuple[list[Claim], Figure]:
    def totals(method: str, server_ghz: float) -> Floats:
        return np.array(
            [capacities(draws, method, n, server_hz=server_ghz * 1e9).sum(1) for n in SUBCARRIERS]
        )

    servers = np.array([1.0, 1.2, 1.4, 2.0])
    curves = {f"{server} GHz server": totals("waterfilling", server) for server in servers}
    rivals = {
        "waterfilling": curves["2.0 GHz server"],
        **{m: totals(m, 2) for m in ("max-gain", "round-robin")},
    }
    figure = Figure((8, 3.9))
    ceilings = LOCAL_GHZ + servers
    left, right = figure.subplots(1, 2)
    dashes: Any = [dash for dash, _ in DASHES]
    left.hlines(ceilings, 0, SUBCARRIERS[-1], BOUND["color"], dashes, label=" equation 45", linewidth=0.6)
    means = plot(left, SUBCARRIERS, curves, "subcarriers", TOTAL)
    plot(right, SUBCARRIERS, rivals, "subcarriers", TOTAL)
    left.set_title("Fig. 6")
    right.set_title("Simple assignments, 2 GHz server")
    highest = np.max(list(curves.values()), axis=(1, 2))
    reached = np.array([server_use(draws, 1e9 * server) for server in servers])
    grows = f"{listed(means[:, -1])} GHz at 40 subcarriers"
    return [
        Claim(
            "Capacity against subcarriers and server",
            "rises with both",
            grows,
            rising(means) and rising(means, 0),
        ),
        Claim(
            "Capacity of any draw",
            f"at most {listed(ceilings, 1)} GHz",
            f"at most {listed(highest)} GHz",
            bool((highest <= ceilings).all()),
        ),
        Claim(
            "More subcarriers bring the server to its limit",
            "very soon (here: 99% of it by 40)",
            f"{listed(100 * reached, 2)}%",
            bool((reached >= 0.99).all()),
        ),
        Claim(
            "Water-filling > `max-gain` > `round-robin`",
            "not in the paper",
            *ordering(rivals.values(), ">"),
        ),
    ], figure


def more_power(draws: int) -> tuple[list[Claim], Figure]:
    variants: dict[str, dict[str, Any]] = {
        "default": {},
        "1.5 GHz server": {"server_hz": 1.5e9},
        "ζ = 1e-16": {"capacitance": 1e-16},
        "η = 500": {"cycles_per_bit": 500},
    }
    curves = {
        name: np.array([capacities(draws, power_w=power, **fields).sum(1) for power in POWERS_W])
        for name, fields in variants.items()
    }
    figure = Figure((4.6, 3.9))
    axes = figure.subplots()
    means = plot(axes, POWERS_W, curves, "power of each device (W)", TOTAL)
    axes.set_title("Fig. 7")
    usual, *others = means
    server, capacitance, cycles = (other / usual for other in others)
    ratios = [
        f"× {ratio[0]:.2f} at 0.02 W, × {ratio[-1]:.2f} at 1 W" for ratio in (server, capacitance, cycles)
    ]
    return [
        Claim("Capacity against power", "rises", f"{usual[0]:.2f} to {usual[-1]:.2f} GHz", rising(means)),
        Claim(
            "A smaller server",
            "similar at low power (here: within 10%), lower at high",
            ratios[0],
            server[0] > 0.9 and server[-1] < 1,
        ),
        Claim("Ten times ζ", "lower", ratios[1], bool((capacitance < 1).all())),
        Claim("Ten times ζ at low power", "similar (here: within 10%)", ratios[1], capacitance[0] > 0.9),
        Claim("Half η", "a slower rise at low power", ratios[2], rising(-cycles[:3]) and cycles[0] < 1),
    ], figure


def utilities(draws: int) -> tuple[list[Claim], Figure]:
    servers = {server_hz: by_utility(draws, server_hz) for server_hz in left_open.SERVER_HZ}
    found = servers[2e9]
    totals = {hz: ordering((table.sum(2) for table in one.values()), ">") for hz, one in servers.items()}
    figure = Figure((8, 3.7))
    left, right = figure.subplots(1, 2)
    plot(left, SUBCARRIERS, {u: table.sum(2) for u, table in found.items()}, "subcarriers", TOTAL)
    poorest = {utility: table.min(2) for utility, table in found.items()}
    plot(right, SUBCARRIERS, poorest, "subcarriers", "least capacity of a device (GHz)")
    left.set_title("Fig. 8")
    right.set_title("The poorest device")
    return [
        Claim(
            "Total capacity",
            "sum ≥ proportional fair > max-min",
            "; ".join(f"with a server of {hz / 1e9:g} GHz, {text}" for hz, (text, _) in totals.items()),
            any(held for _, held in totals.values()),
        ),
        Claim(
            "Least capacity of a device",
            "sum ≤ proportional fair ≤ max-min",
            *ordering(poorest.values(), "<"),
        ),
    ], figure


def reproduce(draws: int) -> Findings:
    parts = {
        "waterfilling-gain": one_device(),
        "waterfilling-subcarriers": more_subcarriers(draws),
        "waterfilling-power": more_power(draws),
        "waterfilling-utilities": utilities(draws),
    }
    claims = [claim for found, _ in parts.values() for claim in found]
    return claims, {name: figure for name, (_, figure) in parts.items()}


def main(quick: Quick = False, out: Out = DEFAULT_OUT) -> None:
    """Reproduce the paper's claims on water-filling."""
    publish("waterfilling", out, lambda: reproduce(100 if quick else 2000))


if __name__ == "__main__":
    run_script(main)
