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

_TRIES = {**ADVANTAGE, "tries": 16, "batch_size": 128, "loads": LOADS, "log_std": -1.5}
SHARES_WHEN: dict[str, dict[str, Any]] = {
    "observation=raw, algo=ppo": {"imitate": None},
    "imitate=None": {"oracle": "mtp", "oracle_mode": "advantage"},
    "oracle_mode=advantage": {**_TRIES, "steps": 250_000, "width": 16, "learning_rate": 5e-3},
    "observation=raw": {"network": "graph", "depth": 3},
    "observation=raw, oracle_mode=advantage": {
        "steps": 100_000,
        "width": 24,
        "batch_size": 64,
        "learning_rate": 3e-3,
    },
    "team=True": {"depth": 1, "steps": 50_000, "batch_size": 512},
}
JOBS_WHEN: dict[str, dict[str, Any]] = {
    "observation=raw": {"network": "graph", "depth": 1},
    "observation=raw, algo=ppo": {"imitate": None},
    "observation=raw, imitate=None": {"steps": 600_000, "width": 32, "learning_rate": 2e-3, "log_std": -1.0},
    "team=True": {"steps": 100_000, "width": 16},
    "oracle_mode=advantage": {**_TRIES, "steps": 20_000, "tries": 2, "batch_size": 64, "log_std": -0.5},
}
MOBILE = {
    "network": "graph",
    "depth": 2,
    "steps": 200_000,
    "rollout_steps": 16,
    "batch_size": 256,
    "epochs": 1,
    "gamma": 0.9,
    "gae_lambda": 0.8,
    "entropy_weight": 0.003,
    "reward_scale": 3.0,
    "validations": 8,
    "validation_episodes": 32,
}
MOBILE_WHEN: dict[str, dict[str, Any]] = {
    "imitate=None": {"oracle": "load-aware", "oracle_mode": "advantage"},
    "oracle_mode=advantage": {**ADVANTAGE, "steps": 60_000, "tries": 6, "batch_size": 64, "loads": LOADS},
    "team=True": {"depth": 1, "steps": 40_000, "batch_size": 512},
}
