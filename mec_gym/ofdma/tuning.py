"""Tuned values of `Training` fields for this setting's environments."""

from typing import Any

from mec_gym.core.training import ADVANTAGE, LOADS

TRAINING = {
    "steps": 300_000,
    "width": 16,
    "pooling": True,
    "rollout_steps": 16,
    "batch_size": 512,
    "learning_rate": 1e-2,
    "gamma": 0.0,  # actions change no later slot
    "reward_scale": 10.0,
}

TRAINING_WHEN: dict[str, dict[str, Any]] = {
    "algo=ppo": {"imitate": None},
    "algo=ppo, imitate=None": {"oracle": "waterfilling", "oracle_mode": "advantage"},
    "team=True": {"oracle": "waterfilling", "oracle_mode": "advantage"},
    "oracle_mode=advantage": {
        **ADVANTAGE,
        "steps": 300_000,
        "tries": 16,
        "rollout_steps": 8,
        "batch_size": 128,
    },
    "observation=raw": {"network": "graph", "depth": 2},
    "team=True, network=graph": {
        "steps": 200_000,
        "num_envs": 128,
        "batch_size": 1024,
        "epochs": 2,
        "depth": 1,
    },
}
QUEUE = {
    **TRAINING,
    "steps": 600_000,
    "batch_size": 1024,
    "gamma": 0.8,
    "gae_lambda": 0.3,
    "reward_scale": 0.5,
}
QUEUE_WHEN: dict[str, dict[str, Any]] = {
    "algo=ppo": {"imitate": None, "loads": LOADS},
    "algo=ppo, imitate=None": {"oracle": "claim", "oracle_mode": "advantage"},
    "team=True": {"oracle": "claim", "oracle_mode": "advantage"},
    "oracle_mode=advantage": {
        **ADVANTAGE,
        "steps": 300_000,
        "tries": 8,
        "rollout_steps": 8,
        "batch_size": 128,
    },
    "observation=raw": {"network": "graph", "depth": 2},
    "team=True, network=graph": {
        "steps": 200_000,
        "num_envs": 128,
        "batch_size": 1024,
        "epochs": 2,
        "depth": 1,
    },
}
DEADLINE = {**QUEUE, "gamma": 0.95}
DEADLINE_WHEN: dict[str, dict[str, Any]] = {}
