"""The multi-AP environments: episodes, dynamics, observations, bounds and pictures."""
