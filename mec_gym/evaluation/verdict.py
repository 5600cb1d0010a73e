"""A comparison in words: who is better, what the agent was given, and what should worry the reader."""

import numpy as np

from mec_gym.evaluation.gains import gain
from mec_gym.evaluation.phrases import (
    LEARNED,
    Data,
    beaten_episodes,
    gap_text,
    label,
    number,
    ranked,
    score_text,
)
from mec_gym.evaluation.statistics import episodes_needed

_COLLAPSED = 0.99  # share of actions equal to the one before
_FAILURES = ("rejection_rate", "missed_rate", "drop_rate", "unfinished_rate")
_MILDLY_SKEWED = 100  # the episodes that a skewness of 2 needs, as an exponential distribution has


def verdict(data: Data, separator: str = " ") -> str:
    """The best agent against the best baseline, the allocator and the bound, and what to know of it."""
    allocator = data["allocator"]["name"]
    title = "the published allocator" if data.get("published", True) else "the reference"
    name = _subject(data)
    policy = data["policies"][name]
    subject = label(name, policy)
    sentences = []
    if (best := policy.get("against_best")) and best["name"] != allocator:
        sentences.append(_against(data, subject, f"the best baseline, {best['name']}", best))
    elif best is None and (strong := policy.get("against_strong")):  # the results of the first releases
        sentences.append(_against(data, subject, f"the best heuristic, {strong['name']}", strong))
    if name == allocator:
        sentences.append(f"{name} scores {score_text(policy)}")
    elif best and best["name"] == allocator:
        rival = f"{allocator}, {title} and the best baseline"
        sentences.append(_against(data, subject, rival, policy["difference"]))
    else:
        sentences.append(_against(data, subject, f"{allocator}, {title}", policy["difference"]))
    if policy["gap"]:
        sentences.append(f"It is {gap_text(data, policy)} from the {data['bound']['kind']} bound")
    if policy.get("given"):
        sentences += _given(name, policy, data["higher_is_better"])
    first, leader = ranked(data)[0]
    if first not in (name, allocator, best and best["name"]) and leader["mean"] != policy["mean"]:
        sentences.append(f"The best mean is that of {label(first, leader)}")
    return separator.join(f"{sentence}." for sentence in [*sentences, *caveats(data)])


def _subject(data: Data) -> str:
    """A run's own agent; else the best of a user's policies, of the agents, or of the allocator's rivals."""
    if "subject" in data:
        return str(data["subject"])
    others = [item for item in ranked(data) if item[0] != data["allocator"]["name"]] or ranked(data)
    own = [name for name, policy in others if policy["kind"] == "custom"]
    agents = [name for name, policy in others if policy["kind"] in LEARNED]
    registered = [name for name, policy in others if "against_best" in policy]
    return [*own, *agents, *registered, others[0][0]][0]


def caveats(data: Data) -> list[str]:
    """What makes the comparison less fair than it looks."""
    found = []
    for name, policy in data["policies"].items():
        if policy.get("wrapped"):
            found.append(
                f"Only {name} played the wrapped environment. If its wrappers change the world or what is "
                "known of it, the others had another task: give all the same with register_scenario"
            )
    if elsewhere := data.get("fitted_elsewhere"):
        names = ", ".join(elsewhere["names"])
        found.append(
            f"The constants of {names} were fitted to another scenario (this one differs in "
            f"{', '.join(elsewhere['fields'])}), so the baselines may be weaker than they need be. "
            f"Add --refit (in a sweep file, refit: true), or fit one with `{elsewhere['command']}`"
        )
    return found


def given_text(given: Data) -> str:
    """An agent's training aids, and the algorithm that trained it."""
    parts = [
        "heuristic features" if given["observation"] == "features" else "raw state",
        f"behaviour cloning of {given['warm_start']}" if given["warm_start"] else "no behaviour cloning",
        f"{given['oracle']} as its {given['oracle_mode']} oracle" if given["oracle"] else "no oracle",
    ]
    clauses = [f"{', '.join(parts)} and {given['allocator_in_action'] or 'no allocator'} inside its action"]
    if given["team"]:
        clauses.append("each agent decides on its own observation")
    if given.get("algorithm"):  # the results of release 70cdeda do not say
        clauses.append(f"it was trained by {given['algorithm']}")
    if steps := given.get("simulator_steps"):
        clauses.append(f"training took {steps:,} simulator steps, rollouts included")
    return "; ".join(clauses)


def _given(name: str, policy: Data, higher_is_better: bool) -> list[str]:
    given = policy["given"]
    cloned = policy.get("against_warm_start")
    sentences = [f"{name} was given {given_text(given)}"]
    if given["warm_start"] and given["beyond_warm_start"] is False:
        sentences.append("Training added nothing to behaviour cloning: no later checkpoint validated better")
    elif cloned and cloned["ci"]:
        low, high = cloned["ci"]
        better = low > 0 if higher_is_better else high < 0
        if not better:
            sentences.append(f"Training added nothing measurable to {cloned['name']}, which it cloned")
    return sentences


def warnings(data: Data) -> list[str]:
    """A bound that is beaten, and signs that a learned policy has not learnt."""
    found = []
    random = data["policies"].get("random") or data.get("random")
    if _nothing_differs(data):
        found.append(
            f"Every policy scores {number(data['allocator']['mean'])}, so this scenario tells none apart. "
            f"{_likely_cause(data)}"
        )
    for name, policy in data["policies"].items():
        if beaten := beaten_episodes(data, policy):
            found.append(
                f"{name} BEATS THE BOUND on {beaten} of {data['episodes']} episodes, which no policy can. "
                "The bound or the environment is wrong: do not publish these figures."
            )
        if policy["kind"] not in LEARNED:
            continue
        found += _skewed(data, name, policy)
        if policy["repeat_share"] >= _COLLAPSED:
            found.append(f"{name} has collapsed to one action ({policy['repeat_share']:.0%} of its steps).")
        if (
            random
            and policy["mean"] != random["mean"]
            and (policy["mean"] < random["mean"]) == data["higher_is_better"]
        ):
            found.append(
                f"{name} loses to random, {number(policy['mean'])} against {number(random['mean'])}."
            )
    return found


def _nothing_differs(data: Data) -> bool:
    policies = list(data["policies"].values())
    if any(policy["difference"]["mean"] != 0 for policy in policies):
        return False
    return len(policies) > 2 or _all_failed(data) is not None


def _all_failed(data: Data) -> str | None:
    """The label of a metric by which no policy served anything."""
    for key in _FAILURES:
        if all(policy["metrics"].get(key, 0) > 0.999 for policy in data["policies"].values()):
            return str(data["metrics"].get(key, {}).get("label", key))
    return None


def _likely_cause(data: Data) -> str:
    if failure := _all_failed(data):
        return f"Every task is {failure}: check the tasks' sizes against the capacities and the costs."
    return "Either nothing can be served, or nothing is scarce: check the load, the sizes and the costs."


def _skewed(data: Data, name: str, policy: Data) -> list[str]:
    gains = np.array(policy["scores"], float) - np.array(data["allocator"]["scores"], float)
    needed = episodes_needed(gains)
    if needed <= max(data["episodes"], _MILDLY_SKEWED):
        return []
    return [
        f"A few episodes decide the gain of {name}, so its interval may be too narrow. "
        f"Play {needed:,} episodes or more."
    ]


def _against(data: Data, name: str, rival: str, difference: Data) -> str:
    found = gain(data, difference)
    if found.value == 0 and found.ci in (None, (0, 0)):
        return f"{name} scores the same as {rival}"
    if found.ci is None:
        outcome = "is compared with"
    elif found.ci[0] > 0:
        outcome = "beats"
    elif found.ci[1] < 0:
        outcome = "loses to"
    else:
        outcome = "is not significantly different from"
    return f"{name} {outcome} {rival}: its gain is {found.in_words()}"
