"""The distributions that PPO draws its actions from."""

import math
from typing import Any

import torch
from gymnasium import spaces
from torch import Tensor

from mec_gym.learning.networks.grid import Grid

# Rejection looks bad until the critic has learnt what capacity is worth, and entropy's pull on an action
# fades with its probability. A log barrier's does not, so rejection is still being tried by then.
_REJECT_BARRIER = 0.15


class Choices:
    """Independent categorical choices: one for `Discrete`, one a column for `MultiDiscrete`."""

    def __init__(self, scores: Tensor, space: spaces.Space[Any]) -> None:
        self.rejects = isinstance(space, spaces.Discrete)
        self.shape = (len(scores), *(space.shape or ()))
        self.log_p = scores.reshape(len(scores), math.prod(self.shape[1:]), -1).log_softmax(-1)

    def mode(self) -> Tensor:
        return self.log_p.argmax(-1).reshape(self.shape)

    def sample(self) -> Tensor:
        gumbel = -(-torch.rand_like(self.log_p).clamp_(min=1e-20).log()).log()
        return (self.log_p + gumbel).argmax(-1).reshape(self.shape)

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.log_p.gather(-1, actions.long().reshape(len(actions), -1, 1)).sum((1, 2))

    def samples(self, count: int) -> Tensor:
        """(count, n, ...), spread evenly over each choice's probabilities, so that few of them repeat."""
        places = torch.rand(*self.log_p.shape[:2], count).argsort(-1) + torch.rand(*self.log_p.shape[:2], 1)
        places = places.to(self.log_p.device)
        cumulative = self.log_p.softmax(-1).cumsum(-1)
        chosen = torch.searchsorted(cumulative, (places + 1e-5) / (count + 2e-5) * cumulative[..., -1:])
        return chosen.clamp_(max=self.log_p.shape[-1] - 1).permute(2, 0, 1).reshape(count, *self.shape)

    def log_probs(self, actions: Tensor) -> Tensor:
        """Of each choice apart, (n, count, choices), for actions (n, count, ...)."""
        return self.log_p.gather(-1, actions.reshape(*actions.shape[:2], -1).transpose(1, 2)).transpose(1, 2)

    def entropy(self) -> Tensor:
        entropy = -(self.log_p.softmax(-1) * self.log_p).sum((1, 2))  # exp() is slow on masked entries
        return entropy + _REJECT_BARRIER * self.log_p[:, 0, 0] if self.rejects else entropy


class Gaussian:
    """Noise of one size on every entry. Empty seats and missing cells, which do nothing, do not count."""

    def __init__(self, means: Tensor, log_std: Tensor, grid: Grid, squashed: bool = False) -> None:
        self.means, self.log_std, self.squashed = means, log_std, squashed
        self.counted = torch.ones_like(means)
        if grid.linked is not None and grid.linked[0].numel() == means.shape[1]:
            self.counted = grid.linked.flatten(1)
        elif grid.present is not None:
            self.counted = grid.present.repeat_interleave(means.shape[1] // grid.present.shape[1], 1)

    def mode(self) -> Tensor:
        return self.means

    def sample(self) -> Tensor:
        return self.means + self.log_std.exp() * torch.randn_like(self.means)

    def log_prob(self, actions: Tensor) -> Tensor:
        errors = (actions.reshape(self.means.shape) - self.means) / self.log_std.exp()
        return -(self.counted * (errors.square() / 2 + self.log_std + math.log(2 * math.pi) / 2)).sum(1)

    def samples(self, count: int) -> Tensor:
        """(count, n, entries), in pairs with opposite noise, which cancels the curvature of the reward."""
        noise = torch.randn(-(-count // 2), *self.means.shape, device=self.means.device)
        return self.means + self.log_std.exp() * torch.cat([noise, -noise])[:count]

    def log_probs(self, actions: Tensor) -> Tensor:
        """Of each entry apart, for actions (n, count, entries), up to a constant."""
        errors = (actions - self.means[:, None]) * (-self.log_std).exp()
        return (errors.square() / -2 - self.log_std) * self.counted[:, None]

    def entropy(self) -> Tensor:
        """Where actions are squashed, less the log of tanh's slope, so that no mean drifts out of reach."""
        entropy = self.counted.sum(1) * (self.log_std + math.log(2 * math.pi * math.e) / 2)
        if not self.squashed:
            return entropy
        log_cosh = torch.logaddexp(self.means, -self.means) - math.log(2)
        return entropy - 2 * (self.counted * log_cosh).sum(1)
