"""Finished jobs on the driver's disk: one folder each, in which `result.json` is written last."""

from pathlib import Path
from typing import Any

import safetensors.torch

from mec_gym.core.errors import InputError
from mec_gym.core.problem import check_version
from mec_gym.files.atomic import write_json
from mec_gym.files.documents import read_document
from mec_gym.learning.agent import save_agent
from mec_gym.sweep.plan import RESULT, Job
from mec_gym.sweep.work import Outcome

FORMAT_VERSION = 1


def job_folder(out: Path, job: Job) -> Path:
    """An agent's folder works wherever a run folder does as a policy."""
    return out / "jobs" / job.name


def save(out: Path, job: Job, outcome: Outcome) -> None:
    """Keep a job's agent and result."""
    folder = job_folder(out, job)
    if outcome.weights is not None:
        save_agent(folder, job.experiment(), safetensors.torch.load(outcome.weights), outcome.result["facts"])
    write_json(folder / RESULT, {"version": FORMAT_VERSION, **outcome.result})


def load(out: Path, job: Job) -> dict[str, Any] | None:
    """A job's result; None if it has not finished."""
    path = job_folder(out, job) / RESULT
    if not path.exists():
        return None
    result = read_document(path)
    try:
        check_version(result.get("version"), FORMAT_VERSION, "job result")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return result
