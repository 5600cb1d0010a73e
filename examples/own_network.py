"""Train your own graph network. It sees the raw observation's named parts, and fits any number of servers."""

from typing import Any

import torch
from torch import Tensor, nn

import mec_gym
from mec_gym.core.layout import Layout

ENV, WIDTH = "mec_gym/Offload-v0", 32


class PathNetwork(nn.Module):
    """Each path hears from the task, its access point and its server, and then from all other paths."""

    def __init__(self, layout: Layout, action_space: Any) -> None:
        super().__init__()
        names = ("task", "ap", "server", "path")
        self.embed = nn.ModuleDict({name: nn.Linear(len(layout[name].features), WIDTH) for name in names})
        self.message = nn.Linear(WIDTH, WIDTH)
        self.path_score = nn.Sequential(nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
        self.overall = nn.Sequential(nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 2))

    def forward(self, parts: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        task, ap, server, path = (embed(parts[name]) for name, embed in self.embed.items())
        paths = (task[:, None, None] + ap[:, :, None] + server[:, None] + path).relu().flatten(1, 2)
        pooled = paths.mean(1)
        scores = self.path_score(paths + self.message(pooled)[:, None])[..., 0]
        reject, value = self.overall(pooled).unbind(1)
        return torch.cat([reject[:, None], scores], 1), value  # action 0 rejects; masks are applied for you


def main(steps: int = 300_000, episodes: int = 200) -> Any:
    run = mec_gym.train(ENV, network=PathNetwork, observation="raw", steps=steps, test_episodes=episodes)
    print(run.comparison)
    print(mec_gym.evaluate(ENV, {"mine": run.policy, "cga": "cga"}, episodes, bound=False, servers=6))
    return run


if __name__ == "__main__":
    main()
