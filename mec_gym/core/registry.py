"""Which ids and problems exist. A setting's code is imported only when it is first asked for."""

import copyreg
import importlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import gymnasium

from mec_gym.core.errors import InputError, unknown

if TYPE_CHECKING:
    from mec_gym.core.records import EnvRecord, ProblemRecord, Setting

_PLAIN_CLASS = "mec_gym.adapters.single:MecEnv"
_VECTOR_CLASS = "mec_gym.adapters.vector:MecVectorEnv"
_env_modules: dict[str, str] = {}
_problem_modules: dict[str, str] = {}
_users_modules: dict[str, str] = {}
_envs: "dict[str, EnvRecord]" = {}
_problems: "dict[str, ProblemRecord]" = {}  # those that a user has added a method to


def register_setting(
    module: str, ids: Sequence[str] | Mapping[str, str], problems: Sequence[str] = ()
) -> None:
    """Announce the ids and problem names of the `SETTING` record in `module`.

    `ids` may map each id to the subclass of `MecEnv` that `gym.make` returns, as `"package.module:Class"`.
    """
    for env_id in ids:
        _env_modules[env_id] = module
        _register_with_gymnasium(env_id, ids[env_id] if isinstance(ids, Mapping) else _PLAIN_CLASS)
    _problem_modules.update(dict.fromkeys(problems, module))


def note_module(env_id: str, module: str) -> None:
    """Remember the user's module that registers an id."""
    _users_modules[env_id] = module


def command_name(env: "EnvRecord") -> str:
    """What `--env` needs in a new process. `MODULE` stands for a user's module whose name is not known."""
    if env.id.startswith("mec_gym/"):
        return env.name
    return f"{_users_modules.get(env.id, 'MODULE')}:{env.id}"


def check_new_id(env_id: str) -> None:
    """Refuse an id that is taken, or that Gymnasium cannot read."""
    if not isinstance(env_id, str):
        raise InputError(f'An id is a text such as "lab/Mine-v0", but it is {env_id!r}.')
    if env_id in gymnasium.registry or env_id in (known.removeprefix("mec_gym/") for known in env_ids()):
        raise InputError(f"The id {env_id!r} is taken.")
    try:
        gymnasium.envs.registration.parse_env_id(env_id)
    except gymnasium.error.Error as error:
        raise InputError(str(error)) from None


def register_env(record: "EnvRecord") -> None:
    """Add an id, or replace its record."""
    if record.id not in env_ids() and record.entry_points is not None:
        _register_with_gymnasium(record.id, *record.entry_points)
    elif record.id not in env_ids():
        entry_point = _PLAIN_CLASS if record.base is None else gymnasium.spec(record.base).entry_point
        _register_with_gymnasium(record.id, entry_point)
    _keep(record)


def register_problem(record: "ProblemRecord") -> None:
    """Replace the record of a problem."""
    _problems[record.problem.setting] = record


def env_ids() -> list[str]:
    """Every id, in the order of registration."""
    return list({**_env_modules, **_envs})


def problem_names() -> list[str]:
    """Every value that a problem's `setting` field can take."""
    return list(_problem_modules)


def settings() -> "list[Setting]":
    """Every setting's record."""
    return [_setting(module) for module in dict.fromkeys(_env_modules.values())]


def policy_names(env_id: str) -> list[str]:
    """The policies and methods of the id's whole setting, in an order that all its ids share."""
    env_id = find_env(env_id).base or env_id
    if env_id not in _env_modules:
        return list(find_env(env_id).policies)
    setting = _setting(_env_modules[env_id])
    groups = [*(env.policies for env in setting.envs), *(kind.methods for kind in setting.problems)]
    return list(dict.fromkeys(name for group in groups for name in group))


def find_env(name: str) -> "EnvRecord":
    """The record of an id, given with or without `mec_gym/`."""
    short = {env_id.removeprefix("mec_gym/"): env_id for env_id in env_ids()}
    wanted = str(name).removeprefix("mec_gym:").removeprefix("mec_gym/")
    if wanted not in short:
        error = unknown("environment", wanted, short)
        if "/" in wanted and ":" not in wanted:
            raise InputError(
                f"{error} For an id of your own, import its module, or pass --env MODULE:{wanted:.200}."
            )
        raise error
    env_id = short[wanted]
    if env_id not in _envs:
        _keep(next(env for env in _setting(_env_modules[env_id]).envs if env.id == env_id))
    return _envs[env_id]


def find_problem(name: object) -> "ProblemRecord":
    """The record of a problem's `setting`."""
    if not isinstance(name, str) or name not in _problem_modules:
        raise unknown("setting", name, _problem_modules)
    if name in _problems:
        return _problems[name]
    return next(kind for kind in _setting(_problem_modules[name]).problems if kind.problem.setting == name)


def _keep(record: "EnvRecord") -> None:
    """A record holds closures, so a copy or a pickle of it is its id, to be looked up here."""
    _envs[record.id] = record
    copyreg.pickle(type(record), lambda kept: (find_env, (kept.id,)))


def _setting(module: str) -> "Setting":
    setting: Setting = importlib.import_module(module).SETTING
    return setting


def _register_with_gymnasium(env_id: str, entry_point: Any, vector_entry_point: str = _VECTOR_CLASS) -> None:
    gymnasium.register(
        env_id,
        entry_point=entry_point,
        vector_entry_point=vector_entry_point,
        kwargs={"env_id": env_id},
    )
