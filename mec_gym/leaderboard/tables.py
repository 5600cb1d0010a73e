"""The leaderboard as Markdown tables, and their places in the README and the manual."""

import re
from collections.abc import Iterator, Sequence

from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import find_env
from mec_gym.evaluation.phrases import Data, decimals
from mec_gym.evaluation.table import markdown_rows
from mec_gym.leaderboard.scores import USUAL

# The labels that the agents of each track may have. A label begins with the algorithm's name.
MAIN = ("vine raw", "ppo raw")
FEATURES = ("vine features", "ppo features")
MULTI_AGENT = ("multi-vine", "mappo")
SHIPPED = ("shipped raw",)
SHIPPED_MULTI_AGENT = ("shipped multi-agent",)
Rows = list[list[str]]
_MARGINS = ["Over allocator", "Worst load", "Over best heuristic", "Worst load", "Gap to bound"]
_PLACE = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def gain(env: EnvRecord, difference: Data) -> float:
    """A relative difference, positive where it is better."""
    return float(difference["relative"] * (1 if env.higher_is_better else -1))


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
    header = ["Environment", "Algorithm", "Allocator", "Agent over it", "Best heuristic", "Agent over that"]
    rows = [[*header, "Gap to bound"]]
    for env, found in _envs(board):
        if row := agent_row(found, MAIN):
            over_allocator, _, over_rule, _, gap = _margins(env, row)
            names = map(_code, (env.name, row["algorithm"], env.allocator))
            rows.append([*names, over_allocator, _code(best_rule(board, env)), over_rule, gap])
    return rows


def _track(board: Data, track: Sequence[str]) -> Rows:
    rows = [["Id", "Algorithm", *_MARGINS]]
    for env, found in _envs(board):
        if row := agent_row(found, track):
            rows.append([_code(env.name), _code(row["algorithm"]), *_margins(env, row)])
    return rows


def _heuristics(board: Data) -> Rows:
    rows = [["Id", "Allocator", "Best heuristic", "Over allocator", "Worst load", "Gap to bound"]]
    for env, found in _envs(board):
        name = best_rule(board, env)
        over_allocator, worst, _, _, gap = _margins(env, found["rules"][name])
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
        gains = {name: gain(env, row["loads"][USUAL]["allocator"]) for name, row in decentralised.items()}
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


def _margins(env: EnvRecord, row: Data) -> list[str]:
    cells = []
    for against in ("allocator", "rule"):
        usual = row["loads"][USUAL][against]
        low, high = usual["relative_ci"]
        places = decimals(usual["relative"])
        least, load = min((gain(env, found[against]), load) for load, found in row["loads"].items())
        cells.append(f"{gain(env, usual) + 0.0:+.{places}%} ± {50 * (high - low):.{places}f}")
        cells.append(f"{least + 0.0:+.{decimals(least)}%} at {load}" if len(row["loads"]) > 1 else "one load")
    if row["gap"] is None:
        return [*cells, "no bound"]
    gap = row["gap"] * (-1 if env.higher_is_better else 1)
    text = f"{gap:.{decimals(gap)}%}"
    return [*cells, f"{text} BEATEN" if row["beats_bound"] else text]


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
