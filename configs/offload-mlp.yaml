# The stock stable-baselines3 MLP in place of the shared network. It is unstable at the recipe's learning rate.
env: Offload-v0
training:
  network: mlp
  learning_rate: 0.001
