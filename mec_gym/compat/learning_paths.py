"""Where the training modules and names of earlier releases are now, in the form of `paths.py`."""

MOVED = {
    "core.training": "config.training",
    "core.experiment": "learning.experiment",
    "learning.experiment:SECTIONS": "config.reading:SECTIONS",
    "learning.experiment:flatten": "config.reading:flatten",
    "learning.experiment:relative_to": "config.reading:relative_to",
    "learning.ppo": "learning.algorithms.ppo",
    "learning.sac": "learning.algorithms.sac",
    "learning.dqn": "learning.algorithms.dqn",
    "learning.off_policy": "learning.algorithms.off_policy",
    "learning.imitation": "learning.algorithms.imitation",
    "learning.team": "learning.algorithms.multi_agent",
    "learning.tries": "learning.algorithms.vine",
    "learning.network": "learning.networks.grid",
    "learning.graph": "learning.networks.graph",
    "learning.distributions": "learning.networks.distributions",
    "learning.policies": "learning.networks.policies",
    "learning.algorithms:*": "learning.algorithms.choice",
}
