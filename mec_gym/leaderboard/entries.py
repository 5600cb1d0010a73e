"""Other people's results: a folder with every score in `entry.json`, and the agents that made them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from mec_gym.api import find_policy
from mec_gym.core.errors import InputError
from mec_gym.core.problem import check_version
from mec_gym.core.registry import find_env
from mec_gym.core.scenario import Fields
from mec_gym.evaluation.verdict import given_text
from mec_gym.files.atomic import write_file, write_json
from mec_gym.files.documents import read_document
from mec_gym.leaderboard.scores import EPISODES, Scores, loads_of, play
from mec_gym.learning import cards

FORMAT_VERSION = 1
FILE = "entry.json"
TOLERANCE = 0.005  # of a mean score; on another machine, rounding changes a few of a network's choices


class Entry(Fields):
    """The content of `entry.json`."""

    listed_by: ClassVar[str | None] = None

    version: int
    env: str
    given: str = Field(min_length=1, max_length=300)
    runs: list[Scores] = Field(min_length=1)  # one for each training seed


def add_entry(
    folder: str | Path, policies: Sequence[Any], env: str | None = None, given: str | None = None
) -> None:
    """Score one policy for each training seed, and write the entry, whose name is that of `folder`.

    Run folders are copied into it. Any other policy that `evaluate` takes needs `env`, and `given`, which
    says what it had beside the reward.
    """
    folder = Path(folder)
    sources = [Path(one) for one in policies if isinstance(one, str | Path)]
    if folder.exists() and (folder.is_file() or (folder / FILE).exists()):
        raise InputError(f"{folder} is taken. Choose another name, or remove it.")
    trained_on = [cards.read_card(source).env for source in sources]
    if not policies or not (env or trained_on):
        raise InputError("An entry needs at least one policy, and env unless that is a run folder.")
    record = find_env(env or trained_on[0])
    found = [find_policy(record, policy)[1] for policy in policies]
    texts = {given or (policy.given and given_text(policy.given._asdict())) for policy in found}
    if len(texts) > 1 or None in texts or 0 < len(sources) < len(policies):
        raise InputError("The policies must be seeds of one method. If they are your own code, pass given.")
    runs = [play(record, policy) for policy in found]
    entry = Entry.checked({"version": FORMAT_VERSION, "env": record.name, "given": texts.pop(), "runs": runs})
    for index, source in enumerate(sources):
        for name in (cards.WEIGHTS, cards.CARD):
            write_file(folder / f"run-{index}" / name, (source / name).read_bytes())
    write_json(folder / FILE, entry.to_dict(), indent=None)


def read_entry(folder: Path) -> Entry:
    """The entry in `folder`, if it is whole."""
    document = read_document(path := folder / FILE)
    try:
        check_version(document.get("version"), FORMAT_VERSION, "entry")
        entry = Entry.checked(document)
        needed = {load: EPISODES[load] for load in loads_of(find_env(entry.env))}
        for index, run in enumerate(entry.runs):
            if {load: len(scores) for load, scores in run.items()} != needed:
                raise InputError(f"runs[{index}] must have this many scores at each load: {needed}.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return entry


def check_entry(folder: str | Path, policies: Sequence[Any] | None = None) -> None:
    """Play the entry's episodes again. Raise `InputError` unless each run's mean is as stated at each load.

    `policies` replaces the folder's own agents, for an entry that needs its author's code.
    """
    folder = Path(folder)
    entry = read_entry(folder)
    env = find_env(entry.env)
    stored = [folder / f"run-{index}" for index in range(len(entry.runs))]
    if policies is None and not stored[0].is_dir():
        raise InputError(f"{folder} holds no agent. Read its check.py, and run that if you trust it.")
    if policies is not None and len(policies) != len(stored):
        raise InputError(f"{folder} has {len(stored)} runs, but {len(policies)} policies were given.")
    for index, (policy, stated) in enumerate(zip(policies or stored, entry.runs, strict=True)):
        for load, scores in play(env, find_policy(env, policy)[1]).items():
            found = np.array(scores, float)
            claimed = np.array(stated[load], float)
            if not abs((found - claimed)[~np.isnan(found)].mean()) <= TOLERANCE * abs(np.nanmean(found)):
                raise InputError(
                    f"{folder / FILE}: run {index} states {claimed[~np.isnan(found)].mean():.6g} "
                    f"at load {load}, but scores {np.nanmean(found):.6g}."
                )
