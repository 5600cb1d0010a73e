"""The shipped agents on raw state against the allocator and the best rule, at the default load and others."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from mec_gym.api import find_policies
from mec_gym.cli import run_script
from mec_gym.core.files import write_json
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import env_ids, find_env
from mec_gym.evaluation.comparison import compare
from mec_gym.evaluation.phrases import Data, decimals, gap_text
from mec_gym.evaluation.table import markdown_rows
from mec_gym.learning import cards

EPISODES, LOADS, AGENT = 200, (0.4, 0.6, 0.8, 1.3), cards.RAW_NAME


def measure(env: EnvRecord) -> dict[str, Any]:
    """Every rule and the bound play at the default load; the allocator and the strong rule play at all."""
    names = [name for name, policy in env.policies.items() if policy.compared]
    names += [AGENT, *(["mappo"] if "mappo" in cards.shipped_agents(env) else [])]
    policies, scenario = find_policies(env, names), env.make_scenario()
    found = {1.0: compare(env, scenario, policies, EPISODES, 0).to_dict()}
    few = {name: policies[name] for name in (env.allocator, str(env.strong), AGENT)}
    for load in LOADS if {"arrival_rate", "speed_factor"} & dict(scenario).keys() else ():
        found[load] = compare(env, scenario.at_load(load), few, EPISODES, 0, bound=False).to_dict()
    return {"version": 1, "loads": {str(load): data for load, data in found.items()}}


def gain(data: Data, difference: Data) -> float:
    """A relative difference, positive where it is better."""
    return float(difference["relative"] * (1 if data["higher_is_better"] else -1))


def gain_text(data: Data, difference: Data) -> str:
    (low, high), places = difference["relative_ci"], decimals(difference["relative"])
    return f"{gain(data, difference):+.{places}%} ± {50 * (high - low):.{places}f}"


def worst(loads: dict[str, Data], name: str, against: str) -> str:
    load, data = min(loads.items(), key=lambda item: gain(item[1], item[1]["policies"][name][against]))
    return f"{gain(data, data['policies'][name][against]):+.1%} at {float(load):g}"


def tables(results: dict[str, dict[str, Data]]) -> list[list[list[str]]]:
    main = [["Id", "Allocator", "Best rule", "Its gain", "Agent's gain", "Over the rule", "Gap to bound"]]
    loaded = [["Id", "Rule over allocator", "Agent over allocator", "Agent over rule"]]
    teams = [["Id", "Best rule that decides apart", "Its gain", "Team's gain", "Central agent's gain"]]
    for name, loads in results.items():
        env, data = find_env(name), loads["1.0"]
        policies, agent = data["policies"], data["policies"][AGENT]
        gains = {one: gain_text(data, policy["difference"]) for one, policy in policies.items()}
        rule, gap = agent["against_strong"], gap_text(data, agent) if data["bound"] else "no bound"
        named = [f"`{one}`" for one in (name, env.allocator, rule["name"])]
        main.append([*named, gains[rule["name"]], gains[AGENT], gain_text(data, rule), gap])
        if len(loads) > 1:
            pairs = (str(env.strong), "difference"), (AGENT, "difference"), (AGENT, "against_strong")
            loaded.append([named[0], *(worst(loads, *pair) for pair in pairs)])
        if "mappo" in policies:
            apart = [one for one in policies if one in env.policies and env.policy(one).apart]
            best = max(apart, key=lambda one: gain(data, policies[one]["difference"]))
            teams.append([named[0], f"`{best}`", gains[best], gains["mappo"], gains[AGENT]])
    return [main, loaded, teams]


def main(
    env: Annotated[list[str] | None, typer.Option(help="An id. Repeatable.", show_default="all")] = None,
    out: Annotated[Path, typer.Option(help="A folder for the results. Finished ids are kept.")] = Path(
        "runs/shipped"
    ),
) -> None:
    """Play 200 unseen episodes at each load, and print the tables of the leaderboard's page."""
    results = {}
    for record in map(find_env, env or env_ids()):
        if not (path := out / f"{record.name}.json").exists():
            write_json(path, measure(record))
        results[record.name] = json.loads(path.read_text())["loads"]
    print("\n\n".join("\n".join(markdown_rows(table)) for table in tables(results)))


if __name__ == "__main__":
    run_script(main)
