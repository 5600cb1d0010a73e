"""Sweeps: many training runs as independent jobs, and one table of them all."""
