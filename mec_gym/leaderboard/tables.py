"""The leaderboard as Markdown tables, and their places in the README and the manual."""

import re
from collections.abc import Iterator

from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import find_env
from mec_gym.evaluation.phrases import Data, decimals
from mec_gym.evaluation.table import markdown_rows
from mec_gym.leaderboard.scores import USUAL

MAIN, FEATURES, TEAM, SHIPPED, SHIPPED_TEAM = (
    "ppo raw",
    "ppo features",
    "mappo",
    "shipped raw",
    "shipped mappo",
)
_MARGINS = ["Over allocator", "Worst load", "Over best rule", "Worst load", "Gap to bound"]
_PLACE = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def gain(env: EnvRecord, difference: Data) -> float:
    """A relative difference, positive where it is better."""
    return float(difference["relative"] * (1 if env.higher_is_better else -1))


def best_rule(board: Data, env: EnvRecord) -> str:
    """At the default load."""
    return str(board["envs"][env.name]["rules"][env.allocator]["loads"][USUAL]["rule"]["name"])


def fill_in(page: str, board: Data) -> str:
    """The page with today's table between each `<!-- table: NAME -->` and the next `<!-- end -->`."""
    texts = {
        name: "\n".join(markdown_rows(rows)) if len(rows) > 1 else "There are none yet."
        for name, rows in tables(board).items()
    }
    return _PLACE.sub(lambda found: f"{found[1]}\n{texts[found[2]]}\n\n{found[3]}", page)


def tables(board: Data) -> dict[str, list[list[str]]]:
    """By name, each with its header first."""
    envs = [(find_env(name), found) for name, found in board["envs"].items()]

    def rows(label: str) -> Iterator[tuple[EnvRecord, Data]]:
        return ((env, found["agents"][label]) for env, found in envs if label in found["agents"])

    def margins(label: str) -> list[list[str]]:
        return [["Id", *_MARGINS], *([_code(env.name), *_margins(env, row)] for env, row in rows(label))]

    headline = [["Environment", "Allocator", "Agent over it", "Best rule", "Agent over that", "Gap to bound"]]
    for env, row in rows(MAIN):
        over_allocator, _, over_rule, _, gap = _margins(env, row)
        headline.append(
            [
                _code(env.name),
                _code(env.allocator),
                over_allocator,
                _code(best_rule(board, env)),
                over_rule,
                gap,
            ]
        )
    rules = [["Id", "Allocator", "Best rule", "Over allocator", "Worst load", "Gap to bound"]]
    for env, found in envs:
        over_allocator, worst, _, _, gap = _margins(env, found["rules"][name := best_rule(board, env)])
        rules.append([*map(_code, (env.name, env.allocator, name)), over_allocator, worst, gap])
    teams = [["Id", "Who decides", *_MARGINS]]
    for env, found in envs:
        if TEAM in found["agents"]:
            apart = {_code(name): row for name, row in found["rules"].items() if env.policy(name).apart}
            best = max(apart, key=lambda name: gain(env, apart[name]["loads"][USUAL]["allocator"]))
            named = {
                "team": found["agents"][TEAM],
                "shipped team": found["agents"].get(SHIPPED_TEAM),
                best: apart[best],
            }
            teams += [[_code(env.name), name, *_margins(env, row)] for name, row in named.items() if row]
    training = [["Id", "Raw", "Shipped raw", "Features", "Team", "Shipped team"]]
    for env, found in envs:
        agents = (found["agents"].get(label) for label in (MAIN, SHIPPED, FEATURES, TEAM, SHIPPED_TEAM))
        training.append([_code(env.name), *(_training(row) if row else "" for row in agents)])
    entries = [["Id", "Entry", "Seeds", *_MARGINS, "Given"]]
    for env, found in envs:
        for name, row in found["entries"].items():
            entries.append(
                [_code(env.name), _text(name), str(row["runs"]), *_margins(env, row), _text(row["given"])]
            )
    return {
        "headline": headline,
        "main": margins(MAIN),
        "rules": rules,
        "shipped": margins(SHIPPED),
        "features": margins(FEATURES),
        "teams": teams,
        "training": training,
        "entries": entries,
    }


def _margins(env: EnvRecord, row: Data) -> list[str]:
    cells = []
    for against in ("allocator", "rule"):
        usual = row["loads"][USUAL][against]
        (low, high), places = usual["relative_ci"], decimals(usual["relative"])
        least, load = min((gain(env, found[against]), load) for load, found in row["loads"].items())
        cells.append(f"{gain(env, usual) + 0.0:+.{places}%} ± {50 * (high - low):.{places}f}")
        cells.append(f"{least + 0.0:+.{decimals(least)}%} at {load}" if len(row["loads"]) > 1 else "one load")
    if row["gap"] is None:
        return [*cells, "no bound"]
    gap = row["gap"] * (-1 if env.higher_is_better else 1)
    return [*cells, f"{gap:.{decimals(gap)}%}" + " BEATEN" * row["beats_bound"]]


def _training(row: Data) -> str:
    oracles = ", then ".join(map(_code, row["oracles"])) or "no oracle"
    return f"{row['steps'] / 1e3:,.0f}k, {oracles}" + (
        f", copied {_code(row['warm_start'])} first" if row["warm_start"] else ""
    )


def _code(name: str) -> str:
    return f"`{name}`"


def _text(text: str) -> str:
    """An entry's own words, with nothing left that Markdown or HTML would act on."""
    return re.sub(r"[^\w ,.;()'-]|_", lambda sign: f"&#{ord(sign[0])};", " ".join(text.split()))
