"""Score a decentralised heuristic beside MAPPO. Each device decides on its own observation alone."""

from typing import Any

import gymnasium as gym
import numpy as np

import mec_gym
from mec_gym.core.agents import agent_layout

ENV = "mec_gym/OFDMADeadline-v0"
AGENT = agent_layout(gym.make(ENV).get_wrapper_attr("layout"))
CHARGE = AGENT["device"].features.index("charge")


def thrifty(observation: Any) -> Any:
    """Spend less power the emptier the battery is, and never give a job up."""
    charge = AGENT.split(observation)["device"][0, CHARGE]  # from -1, empty, to 1, full
    return np.array([0.4 * charge - 0.2, -1.0])


def main(steps: int = 100_000, episodes: int = 100) -> Any:
    run = mec_gym.train(ENV, algo="mappo", steps=steps)
    policies = {"thrifty": mec_gym.per_agent(thrifty), "mappo": run.policy, "waterfilling": "waterfilling"}
    print(comparison := mec_gym.evaluate(ENV, policies, episodes, bound=False))
    return comparison


if __name__ == "__main__":
    main()
