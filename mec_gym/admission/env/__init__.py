"""The admission environments: episodes, dynamics, observations, bounds and pictures."""
