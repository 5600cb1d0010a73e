"""Paired rollouts, their statistics, and the ways to show them."""
