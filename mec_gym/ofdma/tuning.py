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

_TRIES = {**ADVANTAGE, "steps": 100_000, "batch_size": 128, "learning_rate": 5e-3, "entropy_weight": 0.003}
_TEAM = {"steps": 300_000, "tries": 16, "width": 16, "depth": 1, "batch_size": 160, "entropy_weight": 0.0}
TRAINING_WHEN: dict[str, dict[str, Any]] = {
    "imitate=None": {"oracle": "waterfilling", "oracle_mode": "advantage"},
    "oracle_mode=advantage": {**_TRIES, "tries": 16},
    "observation=raw": {"network": "graph", "depth": 2},
    "team=True": _TEAM,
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
    "imitate=None": {"oracle": "claim", "oracle_mode": "advantage"},
    "imitate=None, control=weights": {"oracle": "tuned-weight"},  # claim sets owners
    "oracle_mode=advantage": {**_TRIES, "steps": 150_000, "tries": 8, "loads": LOADS},
    "observation=raw": {"network": "graph", "depth": 2},
    # With no entropy, the team settles early and differently for each seed; with 0.025, it falls apart.
    "team=True": {**_TEAM, "entropy_weight": 0.01},
}
DEADLINE = {
    **QUEUE,
    "network": "graph",
    "width": 32,
    "gamma": 0.98,
    "gae_lambda": 0.9,
    "learning_rate": 3e-3,
    "log_std": -0.5,
}
DEADLINE_WHEN: dict[str, dict[str, Any]] = {
    "imitate=None": {"oracle": "deadline-price", "oracle_mode": "advantage"},
    # That rule gives up hopeless jobs itself, a slot later, which hides what giving up is worth. So a rule
    # that never gives up teaches it first.
    "oracle_mode=advantage, oracle=deadline-price": {"first_oracle": "lyapunov", "first_steps": 120_000},
    "oracle_mode=advantage": {
        **ADVANTAGE,
        "steps": 250_000,
        "tries": 4,
        "own_credit": 1.0,  # devices lack energy rather than subcarriers, so they hardly affect each other
        "loads": LOADS,
        "batch_size": 128,
        "learning_rate": 5e-3,
        "log_std": -0.3,
        "entropy_weight": 0.04,  # or giving up is no longer tried
    },
    "team=True": {"batch_size": 640},
}
