"""The README's picture: how far agents, hand-made policies and bounds lead the published allocators."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mec_gym.cli import run_script
from mec_gym.core import registry, style
from mec_gym.core.documents import read_document
from mec_gym.core.files import write_file
from mec_gym.report.drawing import encoded, legend

ROOT = Path(__file__).parents[1]
SERIES: dict[str, dict[str, Any]] = {
    "PPO on raw state": {"color": style.VERMILION, "marker": "*", "markersize": 11, "zorder": 3},
    "best hand-made policy": {"color": style.TEAL, "marker": "o", "markersize": 6},
    "bound on any policy": {"color": style.INK, "marker": "|", "markersize": 20, "markeredgewidth": 2},
}
OFFSETS = (-0.15, 0.15, 0.0)


def leads(data: dict[str, Any]) -> list[tuple[float, float] | None]:
    """For each series, its lead in per cent and half the interval; None where there is none."""
    sign, allocator, policies = 100 if data["higher_is_better"] else -100, data["allocator"], data["policies"]

    def lead(policy: dict[str, Any]) -> tuple[float, float]:
        low, high = policy["difference"]["relative_ci"]
        return sign * (low + high) / 2, 50 * (high - low)

    hand_made = max(lead(policy) for policy in policies.values() if policy["kind"] == "heuristic")
    bound = data["bound"] and (sign * (data["bound"]["mean"] / allocator["mean"] - 1), 0.0)
    return [lead(policies["ppo-raw"]), hand_made, bound]


def main(results: Path = Path("runs/shipped")) -> None:
    """Draw it from the folder that eval/shipped.py has filled."""
    envs = [registry.find_env(env_id) for env_id in registry.env_ids()]
    with style.figure_style():
        figure = Figure((7.6, 4.6))
        axes = figure.subplots()
        for row, env in enumerate(envs):
            data = read_document(results / f"{env.name}.json")["loads"]["1.0"]
            for (name, look), offset, lead in zip(SERIES.items(), OFFSETS, leads(data), strict=True):
                if lead:
                    axes.plot(lead[0], row + offset, linestyle="", label=name, **look)
                    axes.hlines(row + offset, lead[0] - lead[1], lead[0] + lead[1], color=look["color"])
        axes.axvline(0, color=style.GREY, linewidth=1, zorder=1)
        axes.set_yticks(range(len(envs)), [f"{env.name} vs {env.allocator}" for env in envs])
        axes.set(ylim=(len(envs) - 0.5, -0.5), xlabel="better than the published allocator (%)")
        axes.set_title("Does learning beat the allocator, and how much is left?", weight="bold")
        axes.grid(True)
        legend(figure)
        write_file(ROOT / "docs" / "figures" / "leaderboard.png", encoded(figure, "png"))


if __name__ == "__main__":
    run_script(main)
