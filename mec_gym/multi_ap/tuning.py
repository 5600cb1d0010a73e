"""Tuned values of `Training` fields for this setting's environments."""

from typing import Any

from mec_gym.core.training import ADVANTAGE, LOADS

# PPO's steps after a warm start are small, or the noise of a reward that all seats share undoes the copy.
SHARES = {
    "steps": 550_000,
    "imitate": "mtp",
    "imitation_share": 0.25,
    "imitation_rate": 1e-2,
    "learning_rate": 5e-4,
    "log_std": -2.3,
    "width": 16,
    "pooling": True,
    "rollout_steps": 8,
    "batch_size": 256,
    "epochs": 1,
    "gamma": 0.0,
    "reward_scale": 3.0,
    "validations": 8,
    "validation_episodes": 24,
}
JOBS = {
    **SHARES,
    "control": "weights",
    "steps": 400_000,
    "imitate": "mtp-srpt",
    "depth": 2,
    "num_envs": 128,
    "learning_rate": 1e-4,
    "imitation_share": 0.4,
    "rollout_steps": 64,
    "batch_size": 1024,
    "gamma": 0.98,
    "gae_lambda": 0.95,
    "reward_scale": 0.1,
    "validations": 4,
    "validation_episodes": 64,
}

SHARES_WHEN: dict[str, dict[str, Any]] = {
    "algo=ppo": {"imitate": None, "loads": LOADS},
    "algo=ppo, imitate=None": {"oracle": "mtp", "oracle_mode": "advantage"},
    "team=True": {"oracle": "mtp", "oracle_mode": "advantage"},
    "oracle_mode=advantage": {
        **ADVANTAGE,
        "steps": 200_000,
        "tries": 16,
        "rollout_steps": 4,
        "batch_size": 64,
        "log_std": -1.5,
        "entropy_weight": 0.0,
    },
    "observation=raw": {"network": "graph", "depth": 3},
    "team=True, network=graph": {
        "steps": 200_000,
        "num_envs": 128,
        "batch_size": 1024,
        "epochs": 2,
        "depth": 1,
    },
}
JOBS_WHEN: dict[str, dict[str, Any]] = {
    "algo=ppo": {"imitate": None, "loads": LOADS},
    "algo=ppo, imitate=None": {"oracle": "mtp", "oracle_mode": "advantage"},
    "team=True": {"oracle": "mtp", "oracle_mode": "advantage"},
    "oracle_mode=advantage": {
        **ADVANTAGE,
        "steps": 60_000,
        "tries": 4,
        "rollout_steps": 8,
        "log_std": -1.2,
        "entropy_weight": 0.0,
    },
    "observation=raw": {"network": "graph", "depth": 1},
    "team=True, network=graph": {
        "steps": 200_000,
        "num_envs": 128,
        "batch_size": 1024,
        "epochs": 2,
        "depth": 1,
    },
}
MOBILE = {"steps": 500_000}
MOBILE_WHEN: dict[str, dict[str, Any]] = {}
