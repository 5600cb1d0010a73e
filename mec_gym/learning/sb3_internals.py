"""The one place that touches private attributes of stable-baselines3. Check it when the pin moves."""

from stable_baselines3.common.base_class import BaseAlgorithm

from mec_gym.core.types import Bools, Floats32


def continue_from(model: BaseAlgorithm, observations: Floats32, episode_starts: Bools) -> None:
    """Make the next `model.learn(reset_num_timesteps=False)` go on with the episodes that are running.

    A model either resets its environment or acts on the last observations that it saw itself. It has no
    public way to take over episodes that a checkpoint restored, or that behaviour cloning has advanced.
    Both arrays have a row for each of `model.n_envs`.
    """
    model._last_obs = observations
    model._last_episode_starts = episode_starts
