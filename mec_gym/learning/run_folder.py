"""A run on disk: `config.yaml`, `versions.json`, the best agent, the last checkpoint and the results."""

import itertools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from torch import Tensor

from mec_gym.config.reading import Config, build_from, flatten
from mec_gym.core.errors import InputError
from mec_gym.core.problem import check_version
from mec_gym.files.atomic import write_file, write_json
from mec_gym.learning import aids
from mec_gym.learning.cards import CONFIG, versions
from mec_gym.learning.experiment import Experiment, resolve, warn_of_ignored
from mec_gym.learning.tensors import load_tensors, save_tensors

FORMAT_VERSION = 1  # of the checkpoint
CHECKPOINT = "checkpoint.safetensors"
_RESULTS = ("results.json", "results.csv", "results.tex", "episodes.csv", "report.html")
_FIGURES = ("scores", "differences", "learning", "metrics")


def free_name(experiment: Experiment) -> Path:
    """A folder under `runs/` that does not exist yet."""
    env, _, training = experiment
    stem = f"runs/{env.name.replace('/', '-')}-{training.algo}-seed{training.seed}"
    names = itertools.chain([stem], (f"{stem}-{copy}" for copy in itertools.count(2)))
    return next(path for path in map(Path, names) if not path.exists())


def refuse_used(folder: Path) -> None:
    """An earlier run is never overwritten."""
    if folder.is_dir() and any(not path.name.endswith(".partial") for path in folder.iterdir()):
        raise InputError(f"{folder} is not empty. Choose another --out, or add --resume to continue its run.")


def open_folder(folder: Path, experiment: Experiment) -> None:
    """Write what defines the run, and clear away what a killed writer left."""
    write_file(folder / CONFIG, yaml.safe_dump(experiment.to_dict(), sort_keys=False))
    write_json(folder / "versions.json", {"version": 1, **versions()})
    for leftover in folder.glob(".*.partial"):
        leftover.unlink()


def clear_results(folder: Path) -> None:
    """Remove the final comparison of a run that has gone on, since it is of an earlier agent."""
    figures = [f"figures/{name}.{suffix}" for name in _FIGURES for suffix in ("pdf", "png")]
    for name in (*_RESULTS, *figures):
        try:
            (folder / name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot remove {folder / name}: {error.strerror or error}.") from None


def save_checkpoint(folder: Path, tensors: Mapping[str, Tensor], history: Mapping[str, Any]) -> None:
    """One file, so that it is whole or absent whenever the process is killed."""
    save_tensors(folder / CHECKPOINT, tensors, {"run": json.dumps({"version": FORMAT_VERSION, **history})})


def load_checkpoint(folder: Path) -> tuple[dict[str, Tensor], dict[str, Any]] | None:
    """What `save_checkpoint` was given; None if the run has not got that far."""
    path = folder / CHECKPOINT
    if not path.exists():
        return None
    tensors, notes = load_tensors(path)
    try:
        history = dict(json.loads(notes["run"]))
        check_version(history.pop("version"), FORMAT_VERSION, "checkpoint")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a checkpoint that this release can read: {error}") from None
    return tensors, history


def stored_experiment(path: Path, env: str | None, config: Config, changes: dict[str, Any]) -> Experiment:
    """The experiment of an earlier run. Options may repeat its values, and change `steps` or `device`."""
    stored = resolve(env, path)
    stated = build_from(stored.env.id, config, changes, lambda _, values: dict(values))
    stated = aids.with_config_files_read(stored.env, stated, config, flatten(changes))
    kept = dict(stored.scenario)
    if config is not None or "preset" in changes:  # these state the scenario anew, but for a recipe's part
        kept = {name: value for name, value in kept.items() if name in ("control", "observation")}
    if stated.get("algo") == "ppo" and "recipe" in stated:  # as at the start, the recipe names the algorithm
        del stated["algo"]
    wanted = resolve(stored.env.id, None, {**kept, **dict(stored.training), **stated})
    warn_of_ignored(wanted.training, flatten(changes))
    for section in ("scenario", "training"):
        before = stored.to_dict()[section]
        after = wanted.to_dict()[section]
        for name in before:
            if name not in ("steps", "device") and before[name] != after[name]:
                was, now = (_shown(name, values[name]) for values in (before, after))
                raise InputError(f"{path} has {name}={was}; a resumed run cannot change it to {now}.")
    return wanted


def _shown(name: str, value: Any) -> Any:
    if name in aids.FIELDS and isinstance(value, dict):
        return f"{aids.name_of(value)} with {value['constants']}"
    return value
