"""A comparison in words: who is better, what the agent was given, and what should worry the reader."""

from mec_gym.evaluation.phrases import (
    LEARNED,
    Data,
    beaten_episodes,
    decimals,
    gap_text,
    label,
    number,
    ranked,
    score_text,
)

_COLLAPSED = 0.99  # share of actions equal to the one before


def verdict(data: Data, separator: str = " ") -> str:
    """The best agent against the allocator, the bound and the best heuristic, and its training aids."""
    allocator = data["allocator"]["name"]
    higher = data["higher_is_better"]
    rivals = [item for item in ranked(data) if item[0] != allocator] or ranked(data)
    name, policy = next((item for item in rivals if item[1]["kind"] in LEARNED), rivals[0])
    if "subject" in data:  # a run's verdict is on its own agent, though a shipped one may lead
        name = data["subject"]
        policy = data["policies"][name]
    if name == allocator:
        first = f"{name} scores {score_text(policy)}"
    else:
        first = _against(label(name, policy), allocator, policy["difference"], higher)
    if policy["gap"]:
        first += f", and is {gap_text(data, policy)} from the {data['bound']['kind']} bound"
    sentences = [first]
    if strong := policy.get("against_strong"):
        sentences.append(
            _against(name, f"the best heuristic, {strong['name']},", strong, higher)
            .replace(", (", " (")
            .replace(", score", " score")
        )
    if policy.get("given"):
        sentences += _given(name, policy, higher)
    best, best_policy = ranked(data)[0]
    if best not in (name, allocator, strong and strong["name"]) and best_policy["mean"] != policy["mean"]:
        sentences.append(f"The best mean is that of {label(best, best_policy)}")
    return separator.join(f"{sentence}." for sentence in sentences)


def given_text(given: Data) -> str:
    """An agent's training aids, and the algorithm that trained it."""
    parts = [
        "hand-made features" if given["observation"] == "features" else "raw state",
        f"behaviour cloning of {given['warm_start']}" if given["warm_start"] else "no behaviour cloning",
        f"{given['oracle']} as its {given['oracle_mode']} oracle" if given["oracle"] else "no oracle",
    ]
    clauses = [f"{', '.join(parts)} and {given['allocator_in_action'] or 'no allocator'} inside its action"]
    if given["team"]:
        clauses.append("each agent decides on its own observation")
    if given.get("algorithm"):  # the results of release 70cdeda do not say
        clauses.append(f"it was trained by {given['algorithm']}")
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
    for name, policy in data["policies"].items():
        if beaten := beaten_episodes(data, policy):
            found.append(
                f"{name} BEATS THE BOUND on {beaten} of {data['episodes']} episodes, which no policy can. "
                "The bound or the environment is wrong: do not publish these figures."
            )
        if policy["kind"] not in LEARNED:
            continue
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


def _against(name: str, allocator: str, difference: Data, higher_is_better: bool) -> str:
    mean = difference["mean"]
    ci = difference["ci"]
    if mean == 0 and (ci is None or ci[0] == ci[1]):
        return f"{name} and {allocator} score the same"
    sign = 1 if mean > 0 else -1
    relative = difference["relative"]
    form = ".3g" if relative is None else f".{decimals(relative)}%"
    size = format(abs(mean if relative is None else relative), form)
    better = (mean > 0) == higher_is_better
    side = "better" if better else "worse"
    if ci is None:
        return f"{name} is {size} {side} than {allocator} on one episode (no interval)"
    low, high = sorted(sign * end for end in difference["relative_ci"] or ci)
    span = f"95% interval {low:{form}} to {high:{form}}"
    if low <= 0:
        return f"{name} is not significantly different from {allocator} ({size} {side}, {span})"
    return f"{name} {'beats' if better else 'loses to'} {allocator} by {size} ({span})"
