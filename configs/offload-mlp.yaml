# The stock stable-baselines3 MLP in place of the shared network.
env: Offload-v0
training:
  network: mlp
