"""The README's picture: how far agents, hand-made rules and bounds lead the published allocators."""

from typing import Any

from matplotlib.figure import Figure

from mec_gym.core.registry import find_env
from mec_gym.evaluation.phrases import Data
from mec_gym.leaderboard.scores import USUAL
from mec_gym.leaderboard.tables import MAIN, best_rule, gain
from mec_gym.pictures import style
from mec_gym.report.drawing import encoded, legend

_AGENT: dict[str, Any] = {
    "label": "PPO on raw state",
    "color": style.VERMILION,
    "marker": "*",
    "markersize": 11,
}
_RULE: dict[str, Any] = {"label": "best hand-made rule", "color": style.TEAL, "marker": "o", "markersize": 6}
_BOUND: dict[str, Any] = {"label": "bound on any policy", "color": style.INK, "marker": "|", "markersize": 20}


def picture(board: Data) -> bytes:
    """As a PNG file."""
    envs = [find_env(name) for name in board["envs"]]
    with style.figure_style():
        figure = Figure((7.6, 4.6))
        axes = figure.subplots()
        for place, env in enumerate(envs):
            found = board["envs"][env.name]
            for row, look, offset in (
                (found["agents"][MAIN], _AGENT, -0.15),
                (found["rules"][best_rule(board, env)], _RULE, 0.15),
            ):
                difference = row["loads"][USUAL]["allocator"]
                lead, (low, high) = 100 * gain(env, difference), difference["relative_ci"]
                axes.plot(lead, place + offset, linestyle="", zorder=3, **look)
                axes.hlines(
                    place + offset, lead - 50 * (high - low), lead + 50 * (high - low), color=look["color"]
                )
            if found["bound"] is not None:
                relative = found["bound"] / found["rules"][env.allocator]["loads"][USUAL]["mean"] - 1
                axes.plot(
                    100 * gain(env, {"relative": relative}), place, linestyle="", markeredgewidth=2, **_BOUND
                )
        axes.axvline(0, color=style.GREY, linewidth=1, zorder=1)
        axes.set_yticks(range(len(envs)), [f"{env.name} vs {env.allocator}" for env in envs])
        axes.set(ylim=(len(envs) - 0.5, -0.5), xlabel="better than the published allocator (%)")
        axes.set_title("Does learning beat the allocator, and how much is left?", weight="bold")
        axes.grid(True)
        legend(figure)
        return encoded(figure, "png")
