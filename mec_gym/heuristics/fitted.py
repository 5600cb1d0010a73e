"""A heuristic's fitted values, and their file, which holds names and numbers alone."""

import dataclasses
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field

from mec_gym.core.errors import InputError
from mec_gym.core.problem import check_version
from mec_gym.core.records import EnvRecord, Given, PolicyRecord
from mec_gym.core.scenario import Fields
from mec_gym.files.atomic import write_json
from mec_gym.files.documents import read_document
from mec_gym.heuristics.correction import weight_count

FORMAT_VERSION = 1
FILE = "fitted.json"  # within a folder


class Fitted(Fields):
    """What `mec_gym.fit` returns. It serves wherever a policy or an oracle does, and so does its file."""

    listed_by: ClassVar[str | None] = None

    version: int = FORMAT_VERSION
    env: str = Field(description="the id that it was fitted on")
    base: str = Field(description="the built-in id that `env` derives from, or `env` itself")
    policy: str = Field(description="the heuristic")
    constants: dict[str, float]
    features: tuple[str, ...] = Field((), description="the inputs of the correction, if it has one")
    weights: tuple[float, ...] = Field((), repr=False, description="those of the correction")
    scenario: dict[str, Any] = Field({}, repr=False, description="the fields that it was fitted to")
    loads: tuple[float, ...] = Field((1.0,), description="factors on that scenario's load")
    seed: int = 0
    validation_gain: float = Field(0.0, description="over the stock heuristic, as a share or in points")
    simulator_steps: int = Field(0, description="all that fitting played")
    cpu_s: float = Field(0.0, description="the CPU time that fitting took")

    def __str__(self) -> str:
        return f"{self.policy} ({'evolved' if self.weights else 'refitted'})"

    def record(self, env: EnvRecord) -> PolicyRecord:
        """The heuristic of `env` with these values."""
        if self.base != (env.base or env.id):
            raise InputError(f"{self} was fitted on {self.env}, and cannot play {env.id}.")
        stock = env.policy(self.policy)
        tunable = stock.tunable
        if tunable is None or self.constants.keys() != tunable.constants.keys():
            known = "none" if tunable is None else ", ".join(tunable.constants)
            raise InputError(f"{self} holds the constants {', '.join(self.constants)}, but needs: {known}.")
        for name, value in self.constants.items():
            _, low, high = tunable.constants[name]
            if not low <= value <= high:
                raise InputError(f"{self} holds {name}={value:g}, which lies outside {low:g} to {high:g}.")
        record = dataclasses.replace(
            stock, build=tunable.with_values(self.constants, self.weights), fitted=self
        )
        if not self.weights:
            return record
        wanted = weight_count(len(tunable.features), tunable.outputs)
        if self.features != tunable.features or len(self.weights) != wanted:
            raise InputError(
                f"The features or weights of {self} are not those of {self.policy}'s correction."
            )
        given = Given(None, "features", None, None, self.policy, stock.apart, None, "an evolution strategy")
        given = given._replace(simulator_steps=self.simulator_steps)
        summary = f"{self.policy} with a small correction that an evolution strategy has learnt."
        return dataclasses.replace(record, kind="learned", summary=summary, tunable=None, given=given)

    def save(self, path: str | Path) -> Path:
        """Write it to a `.json` file, or into a folder, and return the file."""
        file = file_of(Path(path))
        write_json(file, self.to_dict())
        return file


def file_of(path: Path) -> Path:
    """The file that a path stands for: itself if it ends in `.json`, or else the one in that folder."""
    if path.suffix == ".json" and not path.is_dir():
        return path
    return path / FILE


def read_fitted(path: Path, env: EnvRecord | None = None) -> Fitted:
    """The values in a file or folder. With `env`, they must fit it. An error names the file."""
    file = file_of(path)
    document = read_document(file)
    try:
        if "constants" not in document:
            raise InputError("It is neither a fitted heuristic nor a run folder.")
        check_version(document.get("version"), FORMAT_VERSION, "fitted heuristic")
        fitted = Fitted.checked(document)
        if env is not None:
            fitted.record(env)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return fitted


Baseline = str | Path | Fitted  # a baseline's name, or a fitted heuristic or its file


def find_baseline(env: EnvRecord, baseline: Baseline) -> str | Fitted:
    """A name that `env` knows, or fitted values that it can play."""
    if isinstance(baseline, Fitted):
        baseline.record(env)
        return baseline
    if not isinstance(baseline, str | Path):
        raise InputError(f"A baseline is a name or what mec_gym.fit gives, not {type(baseline).__name__}.")
    if baseline not in env.policies and file_of(Path(baseline)).is_file():
        return read_fitted(Path(baseline), env)
    env.policy(str(baseline))
    return str(baseline)


def baseline_record(env: EnvRecord, baseline: Baseline) -> PolicyRecord:
    """The record of a baseline, in any of its forms."""
    found = find_baseline(env, baseline)
    return found.record(env) if isinstance(found, Fitted) else env.policy(found)
