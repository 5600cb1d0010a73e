"""PPO with action masks in plain torch, from the vector environment to the comparison."""

from typing import Any

import gymnasium as gym
import torch
from torch import Tensor, nn

import mec_gym

ENV, ENVS, ROLLOUT, BATCH, WIDTH = "mec_gym/Offload-v0", 256, 8, 256, 32
RATE, CLIP, ENTROPY, REWARD_SCALE = 3e-3, 0.2, 0.04, 0.1


class Agent(nn.Module):
    """One small network scores every path, so that what is learnt about one holds for all."""

    def __init__(self, layout: Any) -> None:
        super().__init__()
        self.layout, names = layout, ("task", "ap", "server", "path")
        self.embed = nn.ModuleDict({name: nn.Linear(len(layout[name].features), WIDTH) for name in names})
        self.path_score = nn.Linear(WIDTH, 1)
        self.overall = nn.Sequential(nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 2))

    def forward(self, observations: Tensor, masks: Tensor) -> tuple[Any, Tensor]:
        parts = self.layout.split(observations)
        task, ap, server, path = (embed(parts[name]) for name, embed in self.embed.items())
        paths = (task[:, None, None] + ap[:, :, None] + server[:, None] + path).relu().flatten(1, 2)
        scores = self.path_score(paths)[..., 0].masked_fill(~masks[:, 1:], -1e4)
        margin, value = self.overall((scores.detach().softmax(1)[..., None] * paths).sum(1)).unbind(1)
        reject = scores.amax(1) + margin  # action 0 is judged against the best path
        logits = torch.cat([reject[:, None], scores], 1).masked_fill(~masks, -1e9)
        return torch.distributions.Categorical(logits=logits, validate_args=False), value


def main(steps: int = 1_000_000, episodes: int = 200) -> Any:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    batch = gym.make_vec(ENV, ENVS, observation="raw", autoreset_mode="SameStep")
    layout = batch.unwrapped.layout  # type: ignore[attr-defined]
    # This reward says at once what an action gained or lost against `cheapest`, so nothing is discounted.
    envs: Any = mec_gym.wrappers.OracleReward(batch, "cheapest", mode="advantage")
    agent, rounds = Agent(layout), max(steps // (ENVS * ROLLOUT), 1)
    optimiser = torch.optim.Adam(agent.parameters(), RATE)
    observations, info = envs.reset(seed=10**9)  # far from the seeds that `evaluate` plays
    for done in range(rounds):
        samples = []
        for _ in range(ROLLOUT):
            seen, masks = torch.from_numpy(observations), torch.from_numpy(info["action_mask"] > 0)
            with torch.no_grad():
                choice, value = agent(seen, masks)
                actions = choice.sample()
            observations, rewards, _, _, info = envs.step(actions.numpy())
            target = REWARD_SCALE * torch.from_numpy(rewards).float()
            samples.append((seen, masks, actions, choice.log_prob(actions), target, target - value))
        columns = [torch.cat(column) for column in zip(*samples, strict=True)]
        optimiser.param_groups[0]["lr"] = RATE * (1 - done / rounds)
        for rows in torch.randperm(ENVS * ROLLOUT).split(BATCH):
            seen, masks, actions, before, target, gain = (column[rows] for column in columns)
            choice, value = agent(seen, masks)
            ratio, gain = (choice.log_prob(actions) - before).exp(), gain / columns[-1].std()
            surrogate = torch.minimum(ratio * gain, ratio.clamp(1 - CLIP, 1 + CLIP) * gain)
            bonus = choice.entropy() + 0.15 * choice.logits[:, 0]  # the second term keeps rejection in use
            optimiser.zero_grad()
            (0.5 * (value - target).square() - surrogate - ENTROPY * bonus).mean().backward()
            nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
            optimiser.step()

    @torch.no_grad()
    def mine(observations: Any) -> Tensor:
        seen = torch.from_numpy(observations)
        best: Tensor = agent(seen, layout.mask(seen))[0].mode
        return best

    policies = [mec_gym.batched(mine), "cga", "priced"]
    print(comparison := mec_gym.evaluate(ENV, policies, episodes, observation="raw"))
    return comparison


if __name__ == "__main__":
    main()
