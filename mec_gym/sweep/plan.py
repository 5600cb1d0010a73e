"""A sweep file, and the jobs that it stands for."""

import hashlib
import itertools
import json
import re
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from pydantic import Field

from mec_gym import __version__
from mec_gym.config.reading import flatten, relative_to
from mec_gym.config.training import LATER_FIELDS, TEAMS, Training
from mec_gym.core.agents import is_multi_agent
from mec_gym.core.errors import InputError
from mec_gym.core.problem import check_version
from mec_gym.core.registry import find_env
from mec_gym.core.scenario import LATER_SCENARIO_FIELDS, Fields
from mec_gym.files.documents import read_document
from mec_gym.learning.algorithms.choice import MisfitError, fitting
from mec_gym.learning.experiment import Experiment, first_training, resolve

FORMAT_VERSION = 1
MAX_JOBS = 10_000
_NO_CHANGE: Any = {"default": None}


class Grid(Fields):
    """Every combination of `envs`, `algos`, `seeds` and `overrides` is one training job."""

    listed_by: ClassVar[str | None] = None

    envs: list[str] = Field(min_length=1)
    algos: list[str] = Field(["ppo"], min_length=1)
    seeds: list[int] = Field([0], min_length=1)
    overrides: dict[str, dict[str, Any] | None] | list[dict[str, Any]] = Field(_NO_CHANGE, min_length=1)

    def titled_overrides(self) -> dict[str, dict[str, Any] | None]:
        """The overrides by name. Those of a list are named by what they change."""
        if isinstance(self.overrides, dict):
            return self.overrides
        return {",".join(f"{k}={v}" for k, v in flatten(one).items()): one for one in self.overrides}


class SweepFile(Grid):
    """A grid, and any others whose jobs share its tables."""

    version: int = FORMAT_VERSION
    include: list[dict[str, Any]] = Field([])
    set: dict[str, Any] = Field({})  # changes to every job
    bound: bool = True
    out: Path | None = None

    def grids(self) -> list[Grid]:
        """Its own, then the included ones. These take from it the keys that they leave out."""
        own, grids = {name: getattr(self, name) for name in Grid.model_fields}, []
        for index, keys in enumerate(self.include):
            try:
                grids.append(Grid.checked({**own, **keys}))
            except InputError as error:
                raise InputError(f"include[{index}]: {error}") from None
        return [self, *grids]


class Job(NamedTuple):
    """Plain data, which travels to any worker. Without a `label`, it scores the baselines and the bound."""

    name: str  # of its folder; it changes with anything that changes the result
    group: str  # jobs of one group play the same episodes
    label: str | None
    config: dict[str, Any]
    bound: bool

    def experiment(self, files: dict[str, Path] | None = None) -> Experiment:
        """What to run, with `files` in place of the scenario's paths."""
        scenario = {**self.config["scenario"], **(files or {})}
        return resolve(self.config["env"], None, {"scenario": scenario, "training": self.config["training"]})


class Plan(NamedTuple):
    """All of a sweep, checked."""

    jobs: list[Job]
    skipped: list[str]  # combinations whose algorithm does not fit the actions
    out: Path


def read_plan(path: Path, out: Path | None = None) -> Plan:
    """Check every job before any is started. `out` replaces the file's own results folder."""
    document = read_document(path)
    try:
        check_version(document.get("version", FORMAT_VERSION), FORMAT_VERSION, "sweep")
        sweep = SweepFile.checked(document)
        out = out or (Path("runs", path.stem) if sweep.out is None else path.parent / sweep.out)
        return Plan(*_jobs(sweep, path.parent, out), out)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _jobs(sweep: SweepFile, folder: Path, out: Path) -> tuple[list[Job], list[str]]:
    grids = sweep.grids()
    if sum(len(one.envs) * len(one.algos) * len(one.overrides) * len(one.seeds) for one in grids) > MAX_JOBS:
        raise InputError(f"A sweep may have {MAX_JOBS} jobs at most.")
    jobs: dict[str, Job] = {}
    groups: dict[str, Job] = {}  # by the episodes that they play
    labelled: dict[tuple[str, str, int], str] = {}  # a table's row would mix two jobs of one label
    skipped = []
    for env, algo, (title, override), seeds in itertools.chain.from_iterable(
        itertools.product(map(find_env, grid.envs), grid.algos, grid.titled_overrides().items(), [grid.seeds])
        for grid in grids
    ):
        changes = relative_to(folder, env, {**flatten(sweep.set), **flatten(override or {})})
        if taken := changes.keys() & {"algo", "seed"}:
            raise InputError(f"List each {min(taken)} under {min(taken)}s, not among the changes.")
        if algo in TEAMS and not is_multi_agent(env):
            skipped.append(f"{env.name}: {algo} needs a multi-agent form.")
            continue
        experiments = [resolve(env.id, None, {**changes, "algo": algo, "seed": seed}) for seed in seeds]
        try:
            fitting(algo, env.make_simulator(experiments[0].scenario, 1).action_space)
        except MisfitError as misfit:
            skipped.append(f"{env.name}: {misfit}")
            continue
        config, files = experiments[0].to_dict(), _file_digests(experiments[0])
        played = {**_first_form(config["scenario"]), "control": None, **files}
        played.pop("observation", None)
        episodes = _digest(env.id, played, config["training"]["test_episodes"], sweep.bound)
        if episodes not in groups:
            alone = all(job.config["env"] != env.name for job in groups.values())
            group = _safe(env.name if alone else f"{env.name}-{title}")
            group += f"-{episodes}" if any(job.group == group for job in groups.values()) else ""
            name = f"{_safe(env.name)}-baselines-{_digest(episodes, config['scenario'].get('control'))}"
            groups[episodes] = Job(name, group, None, config, sweep.bound)
        label = algo if title in ("", "default") else f"{algo} {title}"
        for experiment in experiments:
            job = _training_job(experiment, groups[episodes].group, label, files)
            # A job that the first release finished, under its tuned values, stays finished.
            if (out / "jobs").is_dir() and algo not in TEAMS:
                first = first_training(env, {**changes, "algo": algo, "seed": experiment.training.seed})
                earlier = _training_job(experiment._replace(training=first), job.group, label, files)
                job = earlier if (out / "jobs" / earlier.name).is_dir() else job
            if labelled.setdefault((job.group, label, experiment.training.seed), job.name) != job.name:
                raise InputError(
                    f"Two different jobs on {env.name} are called {label!r}: rename an override."
                )
            jobs[job.name] = job
    if not jobs:
        raise InputError(f"No algorithm fits its environment. {skipped[0]}")
    return [*groups.values(), *jobs.values()], list(dict.fromkeys(skipped))


def _training_job(experiment: Experiment, group: str, label: str, files: dict[str, str]) -> Job:
    config, env = experiment.to_dict(), experiment.env
    digest = _digest(
        env.id, label, {**_first_form(config["scenario"]), **files}, _first_form(config["training"])
    )
    return Job(
        f"{_safe(f'{env.name}-{label}')}-seed{experiment.training.seed}-{digest}", group, label, config, False
    )


def _first_form(fields: dict[str, Any]) -> dict[str, Any]:
    """Without the fields that the first release lacked, where they change nothing, so jobs keep names."""
    usual = Training.checked({}).to_dict()
    later = {**LATER_SCENARIO_FIELDS, **{name: usual[name] for name in LATER_FIELDS}}
    return {name: value for name, value in fields.items() if name not in later or value != later[name]}


def input_files(experiment: Experiment) -> dict[str, bytes]:
    """The content of each file that the scenario names."""
    return {name: value.read_bytes() for name, value in experiment.scenario if isinstance(value, Path)}


def _file_digests(experiment: Experiment) -> dict[str, str]:
    try:
        return {
            name: hashlib.sha256(content).hexdigest() for name, content in input_files(experiment).items()
        }
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps([__version__, *parts], sort_keys=True).encode()).hexdigest()[:8]


def _safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9=.-]+", "-", text)[:100]
