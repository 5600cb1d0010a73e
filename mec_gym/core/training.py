"""The options of a training run. They live here so that settings can tune them without importing torch."""

from typing import Any, Literal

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
}
MLP_RATE = 1e-3  # caps the tuned rates: the stock MLP has many more weights, and is unstable above it


class Training(Fields):
    """Defaults here are starting points; each environment's record holds its tuned values."""

    algo: Literal["ppo", "sac", "dqn"] = Field("ppo", description="the learning algorithm")
    network: Literal["shared", "mlp"] = Field(
        "shared", description="weights shared across entities, or stable-baselines3's stock MLP"
    )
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
    width: int = Field(32, ge=1, le=1024, description="shared network: hidden units")
    depth: int = Field(1, ge=0, le=16, description="shared network: layers after the first")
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
    vary: dict[str, list[Any]] = Field({}, description="scenario fields and values to train over in turn")
    validations: int = Field(20, ge=1, le=10_000, description="validations and checkpoints in a run")
    validation_episodes: int = Field(64, ge=1, le=10**5, description="episodes that pick the best checkpoint")
    test_episodes: int = Field(200, ge=1, le=10**6, description="unseen episodes in the final comparison")

    @field_validator("imitate", "oracle")
    @classmethod
    def _none_is_off(cls, name: str | None) -> str | None:
        return None if name == "none" else name
