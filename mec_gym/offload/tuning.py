"""Tuned values of `Training` fields for this setting's environments."""

from typing import Any

from mec_gym.core.training import ADVANTAGE, LOADS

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

TRAINING_WHEN: dict[str, dict[str, Any]] = {
    "algo=ppo": {"imitate": None},
    "algo=ppo, imitate=None": {"oracle": "priced", "oracle_mode": "advantage"},
    "oracle_mode=advantage": {
        **ADVANTAGE,
        "steps": 500_000,
        "tries": 4,
        "loads": LOADS,
        "entropy_weight": 0.04,  # with less, rejection dies out before its worth is learnt
        "reward_scale": 0.1,
    },
    # CGA plans anew after every departure from its plan, which makes its rollouts dearer and noisier.
    "oracle_mode=advantage, oracle=cga": {"tries": 3, "horizon": 18, "batch_size": 128},
    "observation=raw": {"network": "graph", "depth": 1},
    "observation=raw, oracle_mode=advantage": {"steps": 300_000},
}
FAIR = {**TRAINING, "steps": 1_200_000, "reward_scale": 0.15, "gamma": 0.99}
FAIR_WHEN = TRAINING_WHEN
