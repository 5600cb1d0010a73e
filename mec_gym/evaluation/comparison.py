"""Policies on the same episodes: scores, paired differences and gaps to the bound."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mec_gym.core import seeds
from mec_gym.core.errors import InputError
from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.scenario import Scenario
from mec_gym.core.types import Floats
from mec_gym.evaluation.rollout import Rollout, bound_scores, roll_out
from mec_gym.evaluation.statistics import estimate, paired
from mec_gym.evaluation.table import LEARNED, plain_text

FORMAT_VERSION = 1
MAX_EPISODES = 10**6


@dataclass(frozen=True)
class Comparison:
    """The result of an evaluation. `print` shows its table; `docs/evaluation.md` describes `to_dict`."""

    data: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """As JSON types."""
        return copy.deepcopy(self.data)

    def __str__(self) -> str:
        return plain_text(self.data)


def in_range(scenario: Scenario, split: str) -> Scenario:
    """The scenario on one time range of its trace, if it has one."""
    return scenario.in_range(split)


def compare(
    env: EnvRecord,
    scenario: Scenario,
    policies: Mapping[str, PolicyRecord],
    episodes: int,
    seed: int,
    bound: bool = True,
    on_start: Callable[[str], None] = lambda name: None,
) -> Comparison:
    """Play each policy on episodes `seed` to `seed + episodes - 1`. `on_start` hears each name in turn."""
    if (
        isinstance(episodes, bool)
        or not isinstance(episodes, int | np.integer)
        or not 1 <= episodes <= MAX_EPISODES
    ):
        raise InputError(f"episodes must be a whole number from 1 to {MAX_EPISODES}, but it is {episodes!r}.")
    episodes, seed = int(episodes), seeds.check_seed(seed, 2**63 - int(episodes))
    check_fit(env, scenario, policies)
    rollouts = {}
    for name, policy in policies.items():
        on_start(name)
        rollouts[name] = roll_out(env, scenario, policy, episodes, seed)
    allocator = env.policy(env.allocator)
    played = [rollouts[name] for name, policy in policies.items() if policy is allocator]
    reference = (played or [roll_out(env, scenario, allocator, episodes, seed)])[0].metrics["score"]
    bounds = None
    if bound and env.bound:
        on_start("the bound")
        bounds = bound_scores(env, scenario, episodes, seed)
    entries = {name: entry(policies[name].kind, [run], reference, bounds) for name, run in rollouts.items()}
    data = {**heading(env, scenario, seed, reference, bounds), "policies": entries}
    if "random" in env.policies.keys() - policies.keys() and any(
        p.kind in LEARNED for p in policies.values()
    ):
        data["random"] = estimate(
            roll_out(env, scenario, env.policy("random"), episodes, seed).metrics["score"]
        )
    return Comparison(data)


def check_fit(env: EnvRecord, scenario: Scenario, policies: Mapping[str, PolicyRecord]) -> None:
    """Refuse a policy that cannot act on the scenario before anyone has waited for the others."""
    for policy in policies.values():
        policy.build(env.make_simulator(policy.adapt(scenario), 1))


def heading(
    env: EnvRecord, scenario: Scenario, seed: int, reference: Floats, bounds: Floats | None
) -> dict[str, Any]:
    """All of a comparison but its policies."""
    bound = None if bounds is None else {"kind": env.bound, "scores": bounds.tolist(), **estimate(bounds)}
    return {
        "version": FORMAT_VERSION,
        "env": env.id,
        "scenario": scenario.to_dict(),
        "score": env.score,
        "higher_is_better": env.higher_is_better,
        "metrics": {name: metric._asdict() for name, metric in env.metrics.items()},
        "episodes": len(reference),
        "seed": seed,
        "allocator": {"name": env.allocator, "scores": reference.tolist(), **estimate(reference)},
        "bound": bound,
    }


def entry(kind: str, runs: Sequence[Rollout], reference: Floats, bounds: Floats | None) -> dict[str, Any]:
    """One policy's figures, from one rollout or from one for each training seed."""
    scores = np.array([run.metrics["score"] for run in runs])
    names = [name for name in runs[0].metrics if name != "score"]
    return {
        "kind": kind,
        "scores": scores.mean(axis=0).tolist(),
        **estimate(scores),
        "difference": paired(scores, reference),
        "gap": None if bounds is None else paired(scores, bounds),
        "metrics": {name: float(np.mean([run.metrics[name] for run in runs])) for name in names},
        "decision_s": float(np.mean([run.decision_s for run in runs])),
        "repeat_share": float(np.mean([run.repeat_share for run in runs])),
    }
