"""Adding a user's own policies, allocators and scenarios, so that they work wherever the built-in ones do."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym.compat.policy_names import is_reserved
from mec_gym.core import registry
from mec_gym.core.buffers import RUNNING
from mec_gym.core.conditions import ConditionFunction
from mec_gym.core.errors import InputError
from mec_gym.core.problem import Problem, Solution, numbers
from mec_gym.core.records import BatchPolicy, EnvRecord, PolicyRecord, ProblemRecord, summary_of
from mec_gym.core.simulator import RewardFunction, Simulator
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Array, Bools, Floats32
from mec_gym.evaluation.custom import checked_actions, name_of

Make = Callable[..., Callable[[Floats32], Any]]  # (env, **constants) -> a function of an observation


class EnvView:
    """What a policy may ask of its environment: the same names as on `env.unwrapped`, and no future."""

    def __init__(self, simulator: Simulator[Any], row: int) -> None:
        self._simulator = simulator
        self._row = row
        self.scenario = simulator.scenario
        self.layout = simulator.layout
        self.action_space = simulator.action_space

    def problem(self) -> Problem:
        """The static problem of the present slot."""
        return self._simulator.problem(self._row)

    def action_masks(self) -> Bools:
        """Which actions are feasible now."""
        mask: Bools = self._simulator.masks()[self._row]
        return mask


def register_policy(
    env: str,
    name: str,
    make: Make,
    control: str | None = None,
    observation: str | None = None,
    constants: Mapping[str, Sequence[float]] | None = None,
) -> None:
    """Name a policy of `env` for `make_policy`, `evaluate`, `OracleReward`, `--imitate` and `--oracle`.

    `make(env)` returns a function from one observation to an action; it is called anew for each episode.
    `control` is the control that its actions are for, where the environment has several, and `observation`
    is the one that it reads. Each defaults to the environment's default.

    `constants` maps names to `(value, low, high)`. `make` gets each as a keyword, and `fit` can tune them.
    """
    record = registry.find_env(env)
    _check_free(record, name)
    named = {"control": control, "observation": observation}
    scenario = record.make_scenario(**{field: value for field, value in named.items() if value is not None})
    observation = getattr(scenario, "observation", None)
    controls = (scenario.control,) if hasattr(scenario, "control") else ()
    build: Callable[..., BatchPolicy] = functools.partial(_row_by_row, make)
    tunable = None
    if constants:
        tunable = Tunable(build, _checked_constants(constants))
        build = tunable.with_values()
    policy = PolicyRecord(
        build,
        summary_of(make),
        "heuristic",
        controls,
        observation=observation,
        in_python=True,
        tunable=tunable,
    )
    _add_policy(record, name, policy)


def _check_free(record: EnvRecord, name: str) -> None:
    """A name that was built in after the first releases is free: the user's policy takes it."""
    if not isinstance(name, str) or not name:
        raise InputError(f"A policy's name must be a text, but it is {name!r}.")
    registered = name in record.policies and record.policies[name].in_python
    if registered or name == record.allocator or is_reserved(record.base or record.id, name):
        raise InputError(f"{record.name} already has a policy named {name!r}.")


def _add_policy(record: EnvRecord, name: str, policy: PolicyRecord) -> None:
    registry.register_env(dataclasses.replace(record, policies={**record.policies, name: policy}))


def _checked_constants(constants: Mapping[str, Sequence[float]]) -> dict[str, Constant]:
    if not isinstance(constants, Mapping) or not all(str(name).isidentifier() for name in constants):
        raise InputError("constants must map the names of keywords to (value, low, high).")
    checked = {}
    for name, given in constants.items():
        value, low, high = numbers(f"constants[{name!r}]", given, (3,), signed=True).tolist()
        if not low <= value <= high or low == high:
            raise InputError(f"constants[{name!r}] must be (value, low, high), with the value in the range.")
        checked[name] = Constant(value, low, high)
    return checked


def row_by_row_policy(make: Make) -> PolicyRecord:
    """The record of a heuristic that `make(env)` builds for each episode."""
    return PolicyRecord(functools.partial(_row_by_row, make), summary_of(make), "heuristic", in_python=True)


def _row_by_row(make: Make, simulator: Simulator[Any], parameters: Parameters | None = None) -> BatchPolicy:
    spaces = simulator.spaces
    made: dict[int, tuple[int, Any, Callable[[Any], Any]]] = {}  # by row: episode, own_env and function

    def function_of(row: int) -> Callable[[Any], Any]:
        """Made anew for each episode, and for each copy of a user's environment that an oracle takes."""
        episode = int(simulator.resets[row])
        own_env = simulator.own_env(row)
        if row not in made or made[row][0] != episode or made[row][1] is not own_env:
            constants = {}
            if parameters is not None:
                names = parameters.constants.dtype.names or ()
                constants = {name: float(parameters.constants[name][row]) for name in names}
            function = make(EnvView(simulator, row) if own_env is None else own_env, **constants)
            if not callable(function):
                raise InputError(f"{name_of(make)}(env) must return a function of an observation.")
            made[row] = episode, own_env, function
        return made[row][2]

    def act(observations: Floats32) -> Array:
        actions = [spaces.idle_action] * simulator.num_envs
        for row in np.flatnonzero(simulator.out.end == RUNNING).tolist():
            actions[row] = function_of(row)(spaces.show(observations[row]))
        return checked_actions(make, simulator, actions).astype(spaces.action.dtype)

    return act


def register_allocator(setting: str, name: str, allocate: Callable[[Any], Any]) -> None:
    """Name a method of `solve`, and a policy and an oracle on the ids that play the `setting`'s problem.

    `allocate(problem)` returns a solution, or a mapping of its decision's fields. The setting checks each
    answer and works out its objective. An infeasible one is an error that names the constraint.
    """
    kind = registry.find_problem(setting)
    if not callable(allocate):
        raise InputError(f"An allocator is a function of a problem, not {type(allocate).__name__}.")
    if name in kind.methods:
        raise InputError(f"The {setting} problem already has a method named {name!r}.")
    records = [record for record in map(registry.find_env, registry.env_ids()) if record.problem == setting]
    for record in records:
        _check_free(record, name)
    method = _checked_method(kind, name, allocate)
    registry.register_problem(kind._replace(methods={**kind.methods, name: method}))
    for record in records:
        if record.allocator_policy is not None:
            policy = record.allocator_policy(method)
            policy = dataclasses.replace(policy, summary=summary_of(allocate), kind="custom", in_python=True)
            _add_policy(record, name, policy)


def _checked_method(
    kind: ProblemRecord, name: str, allocate: Callable[[Any], Any]
) -> Callable[[Problem], Solution]:
    check = kind.checked
    if check is None:
        raise InputError(f"The {kind.problem.setting} problem has no check, so it takes no allocator.")

    def method(problem: Problem) -> Solution:
        answer = allocate(copy.deepcopy(problem))  # a copy, so that the check sees the problem as it was
        if isinstance(answer, Solution):
            answer = {field.name: getattr(answer, field.name) for field in dataclasses.fields(answer)}
        if not isinstance(answer, Mapping):
            raise InputError(
                f"The allocator {name} must return a solution or a mapping, not {type(answer).__name__}."
            )
        try:
            return check(problem, answer)
        except InputError as error:
            raise InputError(f"The allocator {name} gave a bad answer. {error}") from None

    method.__doc__ = allocate.__doc__
    return method


def register_scenario(
    env_id: str,
    base: str,
    *,
    preset: str = "default",
    reward: RewardFunction | None = None,
    conditions: ConditionFunction | None = None,
    **fields: Any,
) -> None:
    """Register a Gymnasium id whose `default` preset is `base`'s `preset` with `fields` changed.

    `reward(step)` replaces the reward: see `mec_gym.core.simulator.Step`. The score stays the base's.

    `conditions(conditions, rng)` is called before each episode is drawn, after any function of `base`. It
    changes the tables of `mec_gym.core.conditions.Conditions` in place, and draws from `rng` alone.
    """
    record = registry.find_env(base)
    registry.check_new_id(env_id)
    scenario = record.make_scenario(preset, **fields)
    functions = tuple(record.conditions)
    if conditions is not None:
        if not callable(conditions):
            raise InputError(f"conditions must be a function, not {type(conditions).__name__}.")
        scenario.condition_sizes()  # refuses an environment that has no such tables
        functions += (conditions,)
    training = {name: value for name, value in record.training.items() if name not in fields}
    registry.register_env(
        dataclasses.replace(
            record,
            id=env_id,
            base=record.base or record.id,
            fields={name: value for name, value in scenario if name in scenario.model_fields_set},
            conditions=functions,
            training=training,
            reward=reward or record.reward,
        )
    )
