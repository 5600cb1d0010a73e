"""Tuned values of `Training` fields for this setting's environments."""

from typing import Any

TRAINING = {
    "steps": 1_500_000,
    "width": 16,
    "learning_rate": 5e-3,
    "gamma": 0.997,  # what a large task blocks is felt some 75 steps later
    "gae_lambda": 0.93,
    "entropy_weight": 0.025,
    "reward_scale": 0.05,
    "imitate": "priced",
    "imitation_share": 0.15,
}

TRAINING_WHEN: dict[str, dict[str, Any]] = {}
FAIR = {**TRAINING, "steps": 1_200_000, "reward_scale": 0.15, "gamma": 0.99}
FAIR_WHEN: dict[str, dict[str, Any]] = {}
