"""The episodes on which everything is scored, and what the scores of one row come to."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.evaluation.comparison import margins
from mec_gym.evaluation.phrases import beaten_episodes
from mec_gym.evaluation.rollout import roll_out
from mec_gym.evaluation.statistics import estimate, listed, paired

USUAL = "1"
EPISODES = {"0.4": 100, "0.6": 100, "0.8": 100, USUAL: 200, "1.3": 100}  # by factor on the load, from seed 0
Scores = dict[str, list[float | None]]  # of one policy: by load, one an episode


def loads_of(env: EnvRecord) -> list[str]:
    """Those of `EPISODES` that the environment has."""
    return list(EPISODES) if {"arrival_rate", "speed_factor"} & env.scenario.model_fields.keys() else [USUAL]


def kind_of_score(env: EnvRecord) -> dict[str, bool]:
    """What `evaluation.gains` needs to know of the score."""
    return {"higher_is_better": env.higher_is_better, "score_is_share": env.score_is_share}


def play(env: EnvRecord, policy: PolicyRecord) -> Scores:
    """The policy's scores at every load."""
    usual = env.make_scenario()
    return {
        load: listed(roll_out(env, usual.at_load(float(load)), policy, EPISODES[load], 0).metrics["score"])
        for load in loads_of(env)
    }


def rivals(env: EnvRecord) -> list[str]:
    """The published allocator and the heuristics."""
    rules = [name for name, one in env.policies.items() if one.compared and one.kind == "heuristic"]
    return [env.allocator, *(name for name in rules if name != "random")]


def summary(
    env: EnvRecord, runs: Sequence[Scores], known: Mapping[str, Scores], bounds: list[float | None] | None
) -> dict[str, Any]:
    """One row, from the scores of each training seed. It meets the best heuristic of each load."""
    loads = {}
    for load in loads_of(env):
        scores = np.array([run[load] for run in runs], float)
        others = {name: np.array(played[load], float) for name, played in known.items()}
        loads[load] = {
            **estimate(scores),
            "allocator": paired(scores, others[env.allocator]),
            "rule": margins(env, scores, others, None)["against_strong"],
        }
    if bounds is None:
        return {"runs": len(runs), "loads": loads, "gap": None, "beats_bound": False}
    heading = {"bound": {"scores": bounds}, "higher_is_better": env.higher_is_better}
    return {
        "runs": len(runs),
        "loads": loads,
        "gap": paired(np.array([run[USUAL] for run in runs], float), np.array(bounds, float))["relative"],
        "beats_bound": any(beaten_episodes(heading, {"scores": run[USUAL]}) for run in runs),
    }
