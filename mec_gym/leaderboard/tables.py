"""The leaderboard as Markdown tables, and their places in the README and the manual."""

import re
from collections.abc import Iterator, Sequence

from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import find_env
from mec_gym.evaluation.gains import gain, worst_gain
from mec_gym.evaluation.phrases import Data, distance_text
from mec_gym.evaluation.table import markdown_rows
from mec_gym.leaderboard.scores import EPISODES, USUAL, kind_of_score

# The labels that the agents of each track may have. A label begins with the algorithm's name.
MAIN = ("vine raw", "ppo raw")
FEATURES = ("vine features", "ppo features")
MULTI_AGENT = ("multi-vine", "mappo")
SHIPPED = ("shipped raw",)
SHIPPED_MULTI_AGENT = ("shipped multi-agent",)
Rows = list[list[str]]
_MARGINS = ["Gain over best baseline", "Worst load", "Gain over allocator", "Worst load", "Gap to bound"]
_PLACE = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def best_rule(board: Data, env: EnvRecord) -> str:
    """At the default load."""
    return str(board["envs"][env.name]["rules"][env.allocator]["loads"][USUAL]["rule"]["name"])


def agent_row(found: Data, track: Sequence[str]) -> Data | None:
    """The row of one environment's agents on that track, if it has one."""
    return next((found["agents"][label] for label in track if label in found["agents"]), None)


def fill_in(page: str, board: Data) -> str:
    """The page with today's table between each `<!-- table: NAME -->` and the next `<!-- end -->`."""
    texts = {
        name: "\n".join(markdown_rows(rows)) if len(rows) > 1 else "There are none yet."
        for name, rows in tables(board).items()
    }
    return _PLACE.sub(lambda found: f"{found[1]}\n{texts[found[2]]}\n\n{found[3]}", page)


def tables(board: Data) -> dict[str, Rows]:
    """By name, each with its header first."""
    return {
        "headline": _headline(board),
        "main": _track(board, MAIN),
        "rules": _heuristics(board),
        "shipped": _track(board, SHIPPED),
        "features": _track(board, FEATURES),
        "teams": _multi_agent(board),
        "training": _budgets(board),
        "entries": _entries(board),
    }


def _envs(board: Data) -> Iterator[tuple[EnvRecord, Data]]:
    for name, found in board["envs"].items():
        yield find_env(name), found


def _headline(board: Data) -> Rows:
    header = ["Environment", "Algorithm", "Best baseline", "Gain over it", "Allocator", "Gain over that"]
    rows = [[*header, "Gap to bound"]]
    for env, found in _envs(board):
        if row := agent_row(found, MAIN):
            over_best, _, over_allocator, _, gap = _margins(env, row)
            best = _against_best(env, row["loads"][USUAL]).get("name", env.allocator)
            names = map(_code, (env.name, row["algorithm"], best))
            rows.append([*names, over_best, _code(env.allocator), over_allocator, gap])
    return rows


def _track(board: Data, track: Sequence[str]) -> Rows:
    rows = [["Id", "Algorithm", *_MARGINS]]
    for env, found in _envs(board):
        if row := agent_row(found, track):
            rows.append([_code(env.name), _code(row["algorithm"]), *_margins(env, row)])
    return rows


def _heuristics(board: Data) -> Rows:
    rows = [["Id", "Allocator", "Best heuristic", "Gain over allocator", "Worst load", "Gap to bound"]]
    for env, found in _envs(board):
        name = best_rule(board, env)
        _, _, over_allocator, worst, gap = _margins(env, found["rules"][name])
        rows.append([*map(_code, (env.name, env.allocator, name)), over_allocator, worst, gap])
    return rows


def _multi_agent(board: Data) -> Rows:
    rows = [["Id", "Policy", *_MARGINS]]
    for env, found in _envs(board):
        trained = agent_row(found, MULTI_AGENT)
        if trained is None:
            continue
        named = {_code(trained["algorithm"]): trained}
        if shipped := agent_row(found, SHIPPED_MULTI_AGENT):
            named[f"shipped {_code(shipped['algorithm'])}"] = shipped
        decentralised = {name: row for name, row in found["rules"].items() if env.policy(name).apart}
        gains = {
            name: _better_by(env, row["loads"][USUAL]["allocator"]) for name, row in decentralised.items()
        }
        best = max(gains, key=gains.__getitem__)
        named[_code(best)] = decentralised[best]
        rows += [[_code(env.name), name, *_margins(env, row)] for name, row in named.items()]
    return rows


def _budgets(board: Data) -> Rows:
    rows = [["Id", "Raw", "Shipped raw", "Features", "Multi-agent", "Shipped multi-agent"]]
    tracks = (MAIN, SHIPPED, FEATURES, MULTI_AGENT, SHIPPED_MULTI_AGENT)
    for env, found in _envs(board):
        agents = [agent_row(found, track) for track in tracks]
        rows.append([_code(env.name), *(_training(row) if row else "" for row in agents)])
    return rows


def _entries(board: Data) -> Rows:
    rows = [["Id", "Entry", "Seeds", *_MARGINS, "Training aids"]]
    for env, found in _envs(board):
        for name, row in found["entries"].items():
            margins = _margins(env, row)
            rows.append([_code(env.name), _text(name), str(row["runs"]), *margins, _text(row["given"])])
    return rows


def _better_by(env: EnvRecord, difference: Data) -> float:
    return gain(kind_of_score(env), difference, unit=" absolute").value


def _against_best(env: EnvRecord, at_load: Data) -> Data:
    """Of the allocator and the best heuristic, the difference from the one that is harder to beat."""
    difference: Data = min(at_load["allocator"], at_load["rule"], key=lambda one: _better_by(env, one))
    return difference


def _margins(env: EnvRecord, row: Data) -> list[str]:
    """The cells under `_MARGINS`."""
    kind = {**kind_of_score(env), "episodes": min(EPISODES.values())}
    over_best = {load: _against_best(env, found) for load, found in row["loads"].items()}
    over_allocator = {load: found["allocator"] for load, found in row["loads"].items()}
    cells = []
    for differences in (over_best, over_allocator):
        cells.append(str(gain(kind, differences[USUAL])))
        index, worst = worst_gain(kind, list(differences.values()))
        cells.append(f"{worst} at {list(differences)[index]}" if len(differences) > 1 else "one load")
    if row["gap"] is None:
        return [*cells, "no bound"]
    score = row["loads"][USUAL]["mean"]
    gap = {"mean": score - score / (1 + row["gap"]), "ci": None, "relative": row["gap"], "relative_ci": None}
    return [*cells, distance_text(kind, gap, row["beats_bound"])]


def _training(row: Data) -> str:
    oracles = ", then ".join(map(_code, row["oracles"])) or "no oracle"
    text = f"{row['steps'] / 1e3:,.0f}k, {oracles}"
    if row["warm_start"]:
        text += f", cloned {_code(row['warm_start'])} first"
    return text


def _code(name: str) -> str:
    return f"`{name}`"


def _text(text: str) -> str:
    """An entry's own words, with nothing left that Markdown or HTML would act on."""
    return re.sub(r"[^\w ,.;()'-]|_", lambda sign: f"&#{ord(sign[0])};", " ".join(text.split()))
