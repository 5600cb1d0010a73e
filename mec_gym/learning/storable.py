"""Whether a user's network comes back whole from a run folder, checked before anyone waits for training."""

import safetensors.torch
import torch
from torch import Tensor, nn

from mec_gym.config.training import MULTI_AGENT, Training
from mec_gym.core.agents import agent_layout, agent_space
from mec_gym.core.errors import InputError
from mec_gym.core.layout import Layout
from mec_gym.learning.adapter import NativeVecEnv
from mec_gym.learning.networks.policies import Network, checked_network
from mec_gym.learning.process import seeded


def check_storable(network: Network, env: NativeVecEnv, training: Training) -> None:
    """Build the network twice, pass the first one's state through a file's bytes, and compare the two."""
    layout = env.simulator.layout
    space = env.action_space
    if training.algo in MULTI_AGENT:
        layout = agent_layout(layout)
        space = agent_space(space)
    with seeded(1):
        trained = checked_network(network, layout, space)
    with seeded(2):
        loaded = checked_network(network, layout, space)

    stored = {name: _through_bytes(name, value) for name, value in trained.state_dict().items()}
    try:
        loaded.load_state_dict(stored)
    except RuntimeError as error:
        raise InputError(f"The network cannot load its own state_dict: {error}") from None
    if not torch.allclose(_scores(trained, layout), _scores(loaded, layout), rtol=1e-4, atol=1e-6):
        raise InputError(
            "Two copies of the network with the same state_dict give different scores, so a saved agent "
            "would not act as it was trained to. Keep every random tensor as a parameter or a persistent "
            "buffer, and layers in an nn.ModuleList and not in a list."
        )


def _through_bytes(name: str, value: object) -> Tensor:
    if not isinstance(value, Tensor) or value.layout != torch.strided:
        raise InputError(f"The network's {name} cannot be saved: a run folder holds only dense tensors.")
    try:
        return safetensors.torch.load(safetensors.torch.save({name: value.cpu().clone().contiguous()}))[name]
    except (KeyError, RuntimeError, ValueError):
        raise InputError(f"The network's {name} cannot be saved, since its type is {value.dtype}.") from None


def _scores(module: nn.Module, layout: Layout) -> Tensor:
    with seeded(0), torch.no_grad():
        scores: Tensor = module.eval()(layout.split(torch.ones(2, layout.size)))[0]
    return scores
