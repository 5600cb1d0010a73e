"""A user's own policy, in each form that `evaluate` takes."""

import dataclasses
import functools
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from mec_gym.adapters.wrapping import adapter_of, outermost_masks
from mec_gym.core.agents import agent_positions, multi_agent_fields
from mec_gym.core.buffers import RUNNING
from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.records import BatchPolicy, EnvRecord, PolicyRecord
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Floats32
from mec_gym.evaluation.models import check_space, has_space, normaliser, predictor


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
        show = simulator.spaces.show_batch
        return lambda observations: checked_actions(function, simulator, function(show(observations)))

    return Custom(name_of(function), lambda env: PolicyRecord(build, "A user's batched function.", "custom"))


def per_agent(function: Callable[[Floats32], Any]) -> Custom:
    """A decentralised policy from `function(one agent's observation) -> its action`, as under PettingZoo.

    Episodes are played one after another, and in each step the agents are asked in order.
    """
    _need_function("per_agent", function)

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        positions = agent_positions(simulator.layout)
        return lambda observations: checked_actions(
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
    A model that takes masks gets those of the outermost wrapper that has `action_masks`.
    """
    _need_function("through", wrap)
    _need_function("through", getattr(policy, "predict", policy))

    def bind(env: Any) -> Callable[[int], None]:
        wrapped = wrap(env)
        simulator = adapter_of(env).simulator

        def play(seed: int) -> None:
            observation, _ = wrapped.reset(seed=seed)
            act = policy
            if hasattr(policy, "predict"):
                own = simulator.spaces.show(simulator.out.observation[0])
                act = _wrapped_model(policy, env, wrapped, data_equivalence(observation, own))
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


def _wrapped_model(model: Any, env: Any, wrapped: Any, same_observation: bool) -> Callable[[Any], Any]:
    """The model for one episode. A wrapper that changes the observation does not always declare its space."""
    masks: Callable[[], Any] = adapter_of(env).action_masks
    if isinstance(wrapped, gymnasium.Env):  # an object that only steps like one has no spaces to check
        masks = functools.partial(outermost_masks, wrapped)
        check_space(model, "action", wrapped.action_space)
        if same_observation:
            check_space(model, "observation", wrapped.observation_space)
    predict = predictor(model, masks)
    normalise = normaliser(model)
    if normalise is None:
        return predict
    if same_observation:
        return lambda observation: predict(normalise(observation))
    warnings.warn(
        "The model was trained under VecNormalize, which is not applied here, since the wrappers change the "
        "observation and may have normalised it. If they have not, add one that calls normalize_obs.",
        InputWarning,
        stacklevel=2,
    )
    return predict


def from_callable(function: Callable[[Any], Any]) -> PolicyRecord:
    """`function(observation) -> action`. It sees episodes one after another, so it may keep state."""

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        show = simulator.spaces.show
        return lambda observations: checked_actions(
            function, simulator, [_array(function(show(observations[0])))]
        )

    return PolicyRecord(build, "A user's function.", "custom", sequential=True)


def from_model(model: Any) -> PolicyRecord:
    """A model that the user has loaded, acting deterministically, with masks and state if it takes them.

    It may have the spaces of `gym.make`, or those of `make_sb3_vec_env`, which are a network's.
    """

    def build(simulator: Simulator[Any]) -> BatchPolicy:
        spaces = simulator.spaces
        reads_flat = not has_space(model, "observation", spaces.observation)
        if reads_flat and not has_space(model, "observation", simulator.layout.space()):
            check_space(model, "observation", spaces.observation)
        acts_as_network = not has_space(model, "action", spaces.action)
        if acts_as_network and not has_space(model, "action", spaces.network_action):
            check_space(model, "action", spaces.action)
        predict = predictor(model, simulator.masks, lambda: simulator.out.steps == 0)
        normalise = normaliser(model)

        def act(observations: Floats32) -> Array:
            shown = observations.astype(np.float32) if reads_flat else spaces.show_batch(observations)
            actions = _array(predict(shown if normalise is None else normalise(shown)))
            if acts_as_network:
                actions = spaces.from_network(actions)
            return checked_actions(model, simulator, actions)

        return act

    return PolicyRecord(build, "A user's model.", "custom")


def _array(action: Any) -> Any:
    return action.detach().cpu().numpy() if hasattr(action, "detach") else action


def checked_actions(policy: Any, simulator: Simulator[Any], actions: Any) -> Array:
    """`actions` if the simulator takes them. What an ended row was given does not matter."""
    actions = _array(actions)
    if (
        isinstance(actions, np.ndarray)
        and actions.shape == (simulator.num_envs, *simulator.spaces.idle_action.shape)
        and simulator.out.end.any()
    ):
        actions = actions.copy()
        actions[simulator.out.end != RUNNING] = simulator.spaces.idle_action
    try:
        return simulator.checked(actions)
    except InputError as error:
        raise InputError(
            f"The policy {name_of(policy)} returned a bad action for {simulator.action_space}. {error}"
        ) from None


def _need_function(maker: str, function: Any) -> None:
    if not callable(function):
        raise InputError(f"{maker} takes a function, not {type(function).__name__}.")
