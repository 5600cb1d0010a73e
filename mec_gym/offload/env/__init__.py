"""The offloading environments: episodes, dynamics, observations, bounds and pictures."""
