"""Heuristics with fitted values: their file, the stock ones, and the network of a learned correction."""
