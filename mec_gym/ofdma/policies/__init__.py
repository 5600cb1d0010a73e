"""The OFDMA baselines over a batch: allocators as policies, and heuristics."""
