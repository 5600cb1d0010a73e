"""The PettingZoo form of the environments whose action has one row for each user or device."""

from mec_gym.adapters.parallel import MecParallelEnv

__all__ = ["MecParallelEnv", "parallel_env"]
parallel_env = MecParallelEnv  # PettingZoo's customary name
