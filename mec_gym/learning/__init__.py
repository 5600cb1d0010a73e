"""Training with stable-baselines3: the adapter, networks, run folders and agents."""
