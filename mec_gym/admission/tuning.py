"""Tuned values of `Training` fields for this setting's environments."""

from typing import Any

from mec_gym.core.training import ADVANTAGE, LOADS

TRAINING = {
    "steps": 2_000_000,
    "width": 16,
    "num_envs": 512,
    "batch_size": 4096,  # the effect of one admission is small beside the noise of later bids
    "learning_rate": 8e-3,
    "gamma": 0.997,  # a long booking blocks bids some 100 steps later
    "gae_lambda": 0.96,
    "entropy_weight": 0.003,
    "reward_scale": 0.05,
    "imitate": "priced",
    "imitation_share": 0.1,
}

TRAINING_WHEN: dict[str, dict[str, Any]] = {
    "algo=ppo": {"imitate": None},
    "algo=ppo, imitate=None": {"oracle": "priced", "oracle_mode": "advantage"},
    "oracle_mode=advantage": {
        **ADVANTAGE,
        "steps": 200_000,
        "tries": 4,
        "loads": LOADS,
        "entropy_weight": 0.02,
        "reward_scale": 0.1,
    },
    "observation=raw": {"network": "graph", "depth": 1},
}
