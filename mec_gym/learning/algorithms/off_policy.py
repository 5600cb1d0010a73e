"""What SAC, DQN and IDQN share."""

from typing import Any

from mec_gym.config.training import Training

_LEAST_EXPLORATION = 0.05
_EXPLORING_SHARE = 0.2  # of a run, over which ε falls from 1 to its least


def exploration(progress: float) -> float:
    """The ε of ε-greedy, when that share of a run is over."""
    return max(1 - progress / _EXPLORING_SHARE, _LEAST_EXPLORATION)


def options(training: Training) -> dict[str, Any]:
    """Keywords under which each sample is drawn from the replay buffer about `epochs` times."""
    updates = training.epochs * training.num_envs / training.batch_size  # for each step of the batch
    return {
        "learning_rate": training.learning_rate,
        "buffer_size": max(training.replay_size, 2 * training.n_step * training.num_envs),
        "learning_starts": 0,
        "batch_size": training.batch_size,
        "gamma": training.gamma,
        "n_steps": training.n_step if training.gamma else 1,
        "train_freq": 1,
        "gradient_steps": max(round(updates), 1),
        "tau": 0.02,
        "device": training.device,
    }
