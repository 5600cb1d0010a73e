"""What SAC and DQN share."""

from typing import Any

from mec_gym.config.training import Training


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
