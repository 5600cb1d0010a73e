"""The baselines of `LocalOrEdge-v0`."""
