"""The README's picture: how far agents, heuristics and bounds lead the published allocators."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import find_env
from mec_gym.evaluation.gains import gain
from mec_gym.evaluation.phrases import Data
from mec_gym.leaderboard.scores import USUAL, kind_of_score
from mec_gym.leaderboard.tables import MAIN, agent_row, best_rule
from mec_gym.pictures import style
from mec_gym.report.drawing import encoded, legend

_AGENT: dict[str, Any] = {"color": style.VERMILION, "markersize": 11}
_MARKERS = {"vine": "*", "ppo": "X"}
_RULE: dict[str, Any] = {"label": "best heuristic", "color": style.TEAL, "marker": "o", "markersize": 6}
_BOUND: dict[str, Any] = {"label": "bound on any policy", "color": style.INK, "marker": "|", "markersize": 20}


def picture(board: Data) -> bytes:
    """As a PNG file."""
    envs = [find_env(name) for name in board["envs"]]
    with style.figure_style():
        figure = Figure((7.6, 4.6))
        axes = figure.subplots()
        for place, env in enumerate(envs):
            found = board["envs"][env.name]
            if agent := agent_row(found, MAIN):
                algorithm = agent["algorithm"]
                look = {**_AGENT, "label": f"{algorithm} on raw state", "marker": _MARKERS[algorithm]}
                _mark(axes, env, agent, place - 0.15, look)
            _mark(axes, env, found["rules"][best_rule(board, env)], place + 0.15, _RULE)
            if found["bound"] is not None:
                relative = found["bound"] / found["rules"][env.allocator]["loads"][USUAL]["mean"] - 1
                lead = gain(kind_of_score(env), {"relative": relative, "relative_ci": None}, unit="%").value
                axes.plot(lead, place, linestyle="", markeredgewidth=2, **_BOUND)
        axes.axvline(0, color=style.GREY, linewidth=1, zorder=1)
        axes.set_yticks(range(len(envs)), [f"{env.name} vs {env.allocator}" for env in envs])
        axes.set(ylim=(len(envs) - 0.5, -0.5), xlabel="gain over the published allocator (%)")
        axes.set_title("Does learning beat the allocator, and how much is left?", weight="bold")
        axes.grid(True)
        legend(figure)
        return encoded(figure, "png")


def _mark(axes: Axes, env: EnvRecord, row: Data, height: float, look: dict[str, Any]) -> None:
    """The row's gain over the allocator, with its interval."""
    lead, ci, _ = gain(kind_of_score(env), row["loads"][USUAL]["allocator"], unit="%")
    axes.plot(lead, height, linestyle="", zorder=3, **look)
    if ci is not None:
        axes.hlines(height, *ci, color=look["color"])
