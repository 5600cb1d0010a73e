"""The networks that agents act with, and their forms as stable-baselines3 policies."""
