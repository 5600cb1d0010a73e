"""Tuned values of `Training` fields for this setting's environments."""

from typing import Any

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

TRAINING_WHEN: dict[str, dict[str, Any]] = {}
QUEUE = {
    **TRAINING,
    "steps": 600_000,
    "batch_size": 1024,
    "gamma": 0.8,
    "gae_lambda": 0.3,
    "reward_scale": 0.5,
}
QUEUE_WHEN: dict[str, dict[str, Any]] = {}
DEADLINE = {**QUEUE, "gamma": 0.95}
DEADLINE_WHEN: dict[str, dict[str, Any]] = {}
