"""A user's own policy, in each form that `evaluate` takes."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mec_gym.adapters.policy import adapter_of
from mec_gym.core.agents import agent_positions, multi_agent_fields
from mec_gym.core.buffers import RUNNING
from mec_gym.core.errors import InputError
from mec_gym.core.records import BatchPolicy, EnvRecord, PolicyRecord
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Floats32


class Custom(NamedTuple):
    """What `batched`, `per_agent` and `through` return."""

    name: str
    record: Callable[[EnvRecord], PolicyRecord]


def name_of(policy: Any) -> str:
    """A function's own name, or else its type's."""
    return str(getattr(policy, "__name__", type(policy).__name__))


def batched(function: Callable[[Floats32], Any]) -> Custom:
    """A policy for `evaluate` from `function(observations) -> actions`, with a row for each episode.

    Rows whose episodes have ended stay in the batch, and their actions are ignored.
    """
    _need_function("batched", function)

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        return lambda observations: _checked(function, simulator, function(observations.copy()))

    return Custom(name_of(function), lambda env: PolicyRecord(build, "A user's batched function.", "custom"))


def per_agent(function: Callable[[Floats32], Any]) -> Custom:
    """A decentralised policy from `function(one agent's observation) -> its action`, as under PettingZoo.

    Episodes are played one after another, and in each step the agents are asked in order.
    """
    _need_function("per_agent", function)

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        positions = agent_positions(simulator.layout)
        return lambda observations: _checked(
            function, simulator, [[_array(function(own)) for own in observations[0, positions]]]
        )

    def record(env: EnvRecord) -> PolicyRecord:
        controls = tuple(env.seat_controls) if multi_agent_fields(env) else ()
        return PolicyRecord(
            build, "A user's decentralised policy.", "custom", controls, sequential=True, apart=True
        )

    return Custom(name_of(function), record)


def through(wrap: Callable[[Any], Any], policy: Any) -> Custom:
    """A policy for `evaluate` that plays `wrap(env)`: a function of what that shows, or a model.

    The wrappers may change observations, actions and rewards. The score is the environment's own.
    """
    _need_function("through", wrap)
    _need_function("through", getattr(policy, "predict", policy))

    def bind(env: Any) -> Callable[[int], None]:
        wrapped = wrap(env)
        adapter = adapter_of(env)

        def play(seed: int) -> None:
            act = _predictor(policy, adapter.action_masks) if hasattr(policy, "predict") else policy
            observation, _ = wrapped.reset(seed=seed)
            done = False
            while not done:
                observation, _, terminated, truncated, _ = wrapped.step(_array(act(observation)))
                done = terminated or truncated

        return play

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        def refuse(observations: Floats32) -> Array:
            raise InputError(
                "A policy made by `through` steps its own environment, so only `evaluate` takes it."
            )

        return refuse

    record = PolicyRecord(build, "A user's wrapped policy.", "custom", sequential=True)
    return Custom(name_of(policy), lambda env: dataclasses.replace(record, play=bind))


def from_callable(function: Callable[[Any], Any]) -> PolicyRecord:
    """`function(observation) -> action`. It sees episodes one after another, so it may keep state."""

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        return lambda observations: _checked(function, simulator, [_array(function(observations[0].copy()))])

    return PolicyRecord(build, "A user's function.", "custom", sequential=True)


def from_model(model: Any) -> PolicyRecord:
    """A model that the user has loaded, acting deterministically, with masks and state if it takes them."""

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        for name, space in (
            ("observation_space", simulator.layout.space()),
            ("action_space", simulator.action_space),
        ):
            if (own := getattr(model, name, space)).shape != space.shape or type(own) is not type(space):
                raise InputError(f"The model's {name} is {own}, but this scenario's is {space}.")
        predict = _predictor(model, simulator.masks, lambda: simulator.out.steps == 0)
        return lambda observations: _checked(model, simulator, predict(observations.copy()))

    return PolicyRecord(build, "A user's model.", "custom")


def _predictor(
    model: Any, masks: Callable[[], Any], starts: Callable[[], Any] | None = None
) -> Callable[[Any], Any]:
    """`model.predict` as a function that carries a recurrent model's state from step to step."""
    takes = inspect.signature(model.predict).parameters
    state = None
    open_ended = any(parameter.kind is parameter.VAR_KEYWORD for parameter in takes.values())

    def predict(observation: Any) -> Any:
        nonlocal state
        keywords = {"action_masks": masks()} if "action_masks" in takes else {}
        if "state" in takes or (open_ended and state is not None):
            keywords["state"] = state
        if "episode_start" in takes:
            keywords["episode_start"] = np.array([state is None]) if starts is None else starts()
        action, *rest = model.predict(observation, deterministic=True, **keywords)
        state = rest[0] if rest else None
        return action

    return predict


def _array(action: Any) -> Any:
    return action.detach().cpu().numpy() if hasattr(action, "detach") else action


def _checked(policy: Any, simulator: Simulator[Any], actions: Any) -> Array:
    """`actions` if the simulator takes them. What an ended row was given does not matter."""
    actions = _array(actions)
    if (
        isinstance(actions, np.ndarray)
        and actions.shape[:1] == simulator.out.end.shape
        and simulator.out.end.any()
    ):
        actions = actions.copy()
        actions[simulator.out.end != RUNNING] = 0
    try:
        return simulator.checked(actions)
    except InputError as error:
        raise InputError(
            f"The policy {name_of(policy)} returned a bad action for {simulator.action_space}. {error}"
        ) from None


def _need_function(maker: str, function: Any) -> None:
    if not callable(function):
        raise InputError(f"{maker} takes a function, not {type(function).__name__}.")
