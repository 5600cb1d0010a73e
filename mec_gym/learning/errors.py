"""The error that a sweep takes as a reason to skip a combination."""

from mec_gym.core.errors import InputError
from mec_gym.core.records import EnvRecord


class MisfitError(InputError):
    """The algorithm cannot act in this environment."""


def plain_misfit(env: EnvRecord, algo: str) -> MisfitError:
    """For an algorithm that needs the layout of one of the suite's own settings."""
    return MisfitError(
        f"{algo} needs a built-in setting, and {env.name} is a plain Gymnasium environment; "
        "use ppo, sac or dqn."
    )
