"""The offloading baselines for a vector environment: allocators as policies, and heuristics."""
