"""The multi-AP baselines over a batch: allocators as policies, and heuristics."""
