"""The options of a training run. They live here so that settings can tune them without importing torch."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from mec_gym.core.scenario import Fields

# SAC and DQN reuse each sample many times, so these replace an environment's tuned values, which are PPO's.
OFF_POLICY = {
    "steps": 200_000,
    "num_envs": 64,
    "rollout_steps": 32,
    "batch_size": 256,
    "epochs": 4,
    "learning_rate": 2e-3,
    "imitate": None,
    "imitation_rate": None,
    "oracle": None,
    "tries": 1,
}
TEAMS = ("mappo", "ippo")  # the algorithms in which each seat decides for itself
# Fields that the first release lacked. At their defaults they leave a run of that release as it was.
LATER_FIELDS = (
    "device",
    "oracle_mode",
    "horizon",
    "tries",
    "own_credit",
    "loads",
    "first_oracle",
    "first_steps",
)
LOADS = (1.0, 0.4, 1.0, 1.3, 0.7)  # that agents train over; the scenario's own comes up twice as often
# What suits PPO under an advantage oracle in every setting. Its reward already holds the future.
ADVANTAGE = {
    "gamma": 0.0,
    "width": 32,
    "num_envs": 256,
    "rollout_steps": 2,  # loads take turns by the round, and a long turn makes the network forget the others
    "batch_size": 256,
    "epochs": 1,
    "learning_rate": 3e-3,
    "final_rate_share": 0.02,
    "validations": 8,
}
MLP_RATE = 1e-3  # caps the tuned rates: the stock MLP has many more weights, and is unstable above it


class Training(Fields):
    """Defaults here are starting points; each environment's record holds its tuned values."""

    algo: Literal["ppo", "sac", "dqn", "mappo", "ippo"] = Field("ppo", description="the learning algorithm")
    network: Literal["shared", "graph", "mlp", "custom"] = Field(
        "shared", description="a grid or a graph with shared weights, the stock MLP, or your own from Python"
    )
    device: str = Field("cpu", description="the torch device that the network trains on")
    steps: int = Field(2_000_000, ge=1, le=10**12, description="environment steps")
    seed: int = Field(0, ge=0, lt=2**32, description="seed of the weights and the training episodes")
    threads: int = Field(1, ge=1, le=1024, description="torch threads")
    num_envs: int = Field(256, ge=1, le=2**16, description="episodes stepped together")
    rollout_steps: int = Field(64, ge=1, le=2**16, description="steps of each episode in a round of training")
    batch_size: int = Field(1024, ge=2, le=2**20, description="samples in a gradient step")
    epochs: int = Field(2, ge=1, le=1000, description="passes over each round's samples")
    learning_rate: float = Field(3e-3, gt=0, le=1, description="Adam's rate at the start")
    final_rate_share: float = Field(0.05, ge=0, le=1, description="the last learning rate over the first")
    gamma: float = Field(0.99, ge=0, le=1, description="discount")
    gae_lambda: float = Field(0.9, ge=0, le=1, description="PPO: λ of the advantage estimate")
    clip_range: float = Field(0.2, gt=0, le=10, description="PPO: clipping of the probability ratio")
    entropy_weight: float = Field(0.0, ge=0, le=10, description="PPO: weight of the entropy bonus")
    log_std: float = Field(-1.0, ge=-10, le=2, description="PPO: log of the first noise on Box actions")
    reward_scale: float = Field(1.0, gt=0, le=1e9, description="factor on the rewards that the learner sees")
    width: int = Field(32, ge=1, le=1024, description="shared and graph networks: hidden units")
    depth: int = Field(1, ge=0, le=16, description="shared network: layers after the first; graph: rounds")
    pooling: bool = Field(False, description="shared network: each layer sees row and column means")
    pool_waiting: bool = Field(False, description="shared network: pool the waiting batch into every score")
    replay_size: int = Field(100_000, ge=1, le=10**8, description="SAC and DQN: samples remembered")
    n_step: int = Field(8, ge=1, le=1000, description="SAC and DQN: rewards summed before bootstrapping")
    imitate: str | None = Field(None, description="a policy whose actions the network first learns to copy")
    imitation_share: float = Field(
        0.3, gt=0, le=1, description="share of the steps that go to that warm start"
    )
    imitation_rate: float | None = Field(
        None, gt=0, le=1, description="Adam's rate in the warm start, if it is not learning_rate"
    )
    oracle: str | None = Field(None, description="a policy to train against: the reward is minus the regret")
    oracle_mode: Literal["paired", "myopic", "advantage"] = Field(
        "paired", description="how the oracle's reward is found; naming an oracle alone means paired"
    )
    horizon: int | None = Field(
        None, ge=1, le=10**9, description="advantage mode: slots of each rollout, if not the tuned number"
    )
    first_oracle: str | None = Field(None, description="advantage mode: the oracle of the first steps")
    first_steps: int = Field(0, ge=0, le=10**12, description="the steps for which first_oracle serves")
    tries: int = Field(1, ge=1, le=256, description="advantage mode: actions that PPO compares in each state")
    own_credit: float = Field(
        0.0, ge=0, le=1, description="tries and teams: weight of a seat's own reward against the team's"
    )
    loads: tuple[Annotated[float, Field(gt=0, le=100)], ...] = Field(
        (1.0,), min_length=1, max_length=16, description="factors on the scenario's load to train over"
    )
    vary: dict[str, list[Any]] = Field({}, description="scenario fields and values to train over in turn")
    validations: int = Field(20, ge=1, le=10_000, description="validations and checkpoints in a run")
    validation_episodes: int = Field(64, ge=1, le=10**5, description="episodes that pick the best checkpoint")
    test_episodes: int = Field(200, ge=1, le=10**6, description="unseen episodes in the final comparison")

    @field_validator("loads", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value

    @field_validator("imitate", "oracle", "first_oracle")
    @classmethod
    def _none_is_off(cls, name: str | None) -> str | None:
        return None if name == "none" else name


def takes_own_credit(options: Mapping[str, Any]) -> bool:
    """Whether training under these options can credit each seat apart."""
    no_oracle = options.get("oracle") in (None, "none")
    by_seat = options.get("algo") in TEAMS or options.get("tries", 1) != 1
    return by_seat and (no_oracle or options.get("oracle_mode") == "advantage")
