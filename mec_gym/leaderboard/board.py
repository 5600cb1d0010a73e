"""All rows of the leaderboard, from a finished sweep, the shipped agents and the entries."""

import hashlib
import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from mec_gym.api import find_policy
from mec_gym.compiled import threads
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import find_env
from mec_gym.evaluation.phrases import Data
from mec_gym.files.atomic import write_json
from mec_gym.files.documents import read_document
from mec_gym.leaderboard.entries import FILE, read_entry
from mec_gym.leaderboard.scores import Scores, play, rivals, summary
from mec_gym.learning import cards
from mec_gym.sweep import store
from mec_gym.sweep.plan import Job

FORMAT_VERSION = 1
Player = str | Path  # a baseline's name, or an agent's folder


def agents_of(env: EnvRecord, jobs: Sequence[Job], out: Path) -> dict[str, list[Path]]:
    """The folders of each row's agents."""
    rows: dict[str, list[Path]] = {}
    for job in jobs:
        if job.label and job.group == env.name:
            rows.setdefault(job.label, []).append(store.job_folder(out, job))
    shipped = {
        "shipped raw": cards.raw_agent(env),
        "shipped multi-agent": cards.named_agents(env).get("mappo"),
    }
    return rows | {name: [folder] for name, folder in shipped.items() if folder}


def make_board(
    jobs: Sequence[Job], out: Path, entries: Path, workers: int, say: Callable[[str], None]
) -> Data:
    """Play whoever has not been played, and sum up every row."""
    envs = [find_env(job.group) for job in jobs if job.label is None]
    others = {path.parent.name: read_entry(path.parent) for path in sorted(entries.glob(f"*/{FILE}"))}
    waiting = [
        (env.name, player, path)
        for env in envs
        for player in _players(env, jobs, out)
        if not (path := _scores_path(out, env, player)).exists()
    ]
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        for count, name in enumerate(pool.map(_play_and_keep, waiting), 1):
            say(f"[{count}/{len(waiting)}] {name} has played every load")
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    found = {}
    for env in envs:
        table = read_document(out / f"{env.name}.json")
        bounds = table["bound"] and table["bound"]["scores"]
        known = {one: _kept(out, env, one) for one in rivals(env)}
        rules = {name: summary(env, [scores], known, bounds) for name, scores in known.items()}
        agents = {
            name: summary(env, [_kept(out, env, one) for one in folders], known, bounds)
            | _training(folders[0])
            for name, folders in agents_of(env, jobs, out).items()
        }
        added = {
            name: summary(env, entry.runs, known, bounds) | {"given": entry.given}
            for name, entry in others.items()
            if find_env(entry.env).id == env.id
        }
        bound = table["bound"] and table["bound"]["mean"]
        found[env.name] = {"bound": bound, "rules": rules, "agents": agents, "entries": added}
    return {"version": FORMAT_VERSION, "envs": found}


def _players(env: EnvRecord, jobs: Sequence[Job], out: Path) -> list[Player]:
    return [*rivals(env), *(folder for folders in agents_of(env, jobs, out).values() for folder in folders)]


def _training(folder: Path) -> dict[str, Any]:
    training = cards.read_card(folder).training
    oracles = []
    if training.first_oracle and training.first_steps:
        oracles.append(training.first_oracle)
    if training.oracle:
        oracles.append(training.oracle)
    return {
        "algorithm": training.algo,
        "steps": training.steps,
        "warm_start": training.imitate,
        "oracles": oracles,
    }


def _scores_path(out: Path, env: EnvRecord, player: Player) -> Path:
    if isinstance(player, str):
        name = player
    else:
        name = hashlib.sha256((player / cards.WEIGHTS).read_bytes()).hexdigest()[:16]
    return out / "jobs" / "loads" / f"{env.name}-{name}.json"


def _kept(out: Path, env: EnvRecord, player: Player) -> Scores:
    scores: Scores = read_document(_scores_path(out, env, player))["scores"]
    return scores


def _play_and_keep(task: tuple[str, Player, Path]) -> str:
    name, player, path = task
    os.environ.setdefault(threads.VARIABLE, "1")
    env = find_env(name)
    write_json(
        path, {"version": FORMAT_VERSION, "scores": play(env, find_policy(env, player)[1])}, indent=None
    )
    return path.stem
