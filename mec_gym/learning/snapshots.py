"""A model's weights and optimisers, and the running episodes, as named tensors and back again."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import torch
from stable_baselines3 import SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import Tensor

from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.algorithms.idqn import IDQN

Model = BaseAlgorithm | IDQN


def section(tensors: Mapping[str, Tensor], name: str) -> dict[str, Tensor]:
    """The tensors named `name/...`, without that prefix."""
    prefix = f"{name}/"
    return {key.removeprefix(prefix): value for key, value in tensors.items() if key.startswith(prefix)}


def copy_weights(model: Model) -> dict[str, Tensor]:
    """The weights of the model's policy, on the CPU."""
    return {name: tensor.cpu().clone() for name, tensor in model.policy.state_dict().items()}


def model_state(model: Model) -> dict[str, Tensor]:
    """All that the model has learnt."""
    state = {f"policy/{name}": tensor for name, tensor in copy_weights(model).items()}
    state.update(_outside_policy(model))
    for name, optimiser in _optimisers(model).items():
        for index, moments in optimiser["state"].items():
            state.update({f"{name}/{index}/{key}": tensor for key, tensor in moments.items()})
    return state


def load_model(model: Model, state: Mapping[str, Tensor]) -> None:
    """Take up a `model_state`."""
    model.policy.load_state_dict(section(state, "policy"))
    for name, tensor in _outside_policy(model).items():
        tensor.data.copy_(state[name].detach())
    for name, optimiser in _optimisers(model).items():
        moments: dict[int, dict[str, Tensor]] = {}
        for key, tensor in section(state, name).items():
            index, moment = key.split("/")
            moments.setdefault(int(index), {})[moment] = tensor.clone()
        restored: Any = {name: {**optimiser, "state": moments}}
        model.set_parameters(restored, exact_match=False)


def _optimisers(model: Model) -> dict[str, Any]:
    return {name: state for name, state in model.get_parameters().items() if name.endswith("optimizer")}


def _outside_policy(model: Model) -> dict[str, Tensor]:
    if isinstance(model, SAC) and model.log_ent_coef is not None:
        return {"log_ent_coef": model.log_ent_coef}
    if isinstance(model, IDQN):
        return {f"target/{name}": tensor for name, tensor in model.target.state_dict().items()}
    return {}


def episode_state(envs: Sequence[NativeVecEnv]) -> dict[str, Tensor]:
    """The running episodes of the environments and of their oracles."""
    arrays = dict(_episode_arrays(envs))
    for name, simulator in _simulators(envs):
        arrays |= {f"{name}.journal/{key}": array for key, array in simulator.journal().items()}
    return {name: torch.from_numpy(array) for name, array in arrays.items()}


def load_episodes(envs: Sequence[NativeVecEnv], stored: Mapping[str, Tensor]) -> None:
    """Take up an `episode_state`."""
    state = dict(stored)
    for name, simulator in _simulators(envs):
        for row, seed in enumerate(state[f"{name}.seeds"].tolist()):
            if seed >= 0:
                simulator.reset(row, seed)
        simulator.replay({key: tensor.numpy() for key, tensor in section(state, f"{name}.journal").items()})
        _make_room(state, name, simulator)
    for name, array in _episode_arrays(envs):
        array[...] = state[name].numpy()


def _simulators(envs: Sequence[NativeVecEnv]) -> Iterator[tuple[str, Simulator[Any]]]:
    for index, env in enumerate(envs):
        yield f"env{index}", env.simulator
        if env.oracle is not None and env.oracle.own is not env.simulator:
            yield f"oracle{index}", env.oracle.own


def _episode_arrays(envs: Sequence[NativeVecEnv]) -> Iterator[tuple[str, Array]]:
    for name, simulator in _simulators(envs):
        yield f"{name}.seeds", simulator.seeds
        yield f"{name}.resets", simulator.resets
        for index, array in enumerate((*simulator.state, *simulator.out)):
            yield f"{name}.{index}", array
    for index, env in enumerate(envs):
        yield f"env{index}.centre", env.normaliser.memory
        if env.oracle is not None:
            for part, array in enumerate(env.oracle.memory()):
                yield f"oracle{index}.memory{part}", array


def _make_room(state: dict[str, Tensor], name: str, simulator: Simulator[Any]) -> None:
    """A simulator's state may have gained arrays at its end since the checkpoint. They keep their values."""
    stored = len([key for key in state if key.startswith(f"{name}.") and key.rpartition(".")[2].isdigit()])
    had = stored - len(simulator.out)
    if 0 <= had < len(simulator.state):
        gained = [torch.from_numpy(array) for array in simulator.state[had:]]
        outputs = [state[f"{name}.{index}"] for index in range(had, stored)]
        for index, tensor in enumerate(gained + outputs, start=had):
            state[f"{name}.{index}"] = tensor
