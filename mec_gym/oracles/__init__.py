"""Reward oracles and their rollouts."""
