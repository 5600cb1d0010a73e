"""Fitting a heuristic to a scenario: its constants by CMA-ES, and a correction by an evolution strategy."""
