"""The OFDMA environments: episodes, dynamics, observations, bounds and pictures."""
