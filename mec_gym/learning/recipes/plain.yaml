# Recipes for a plain Gymnasium environment of `register_env`. They are starting points, and are not tuned.
# Its steps run in Python, so these take fewer of them, and learn more from each.

plain-ppo: &ppo {
  algo: ppo, network: mlp,
  steps: 200000, num_envs: 16, rollout_steps: 128, batch_size: 256, epochs: 10,
  learning_rate: 0.001, gae_lambda: 0.95, log_std: -0.5,
  validations: 10, validation_episodes: 16, test_episodes: 100}

# The advantage already holds the future, so nothing is discounted. Each step costs two rollouts.
plain-ppo-oracle: {<<: *ppo, oracle_mode: advantage, gamma: 0.0, steps: 50000, rollout_steps: 32, batch_size: 128}

plain-sac: &off-policy {
  algo: sac, network: mlp,
  steps: 50000, num_envs: 16, rollout_steps: 32, batch_size: 256, epochs: 32, n_step: 3,
  learning_rate: 0.001, validations: 10, validation_episodes: 16, test_episodes: 100}

plain-sac-oracle: {<<: *off-policy, oracle_mode: advantage, gamma: 0.0}

plain-dqn: &dqn {<<: *off-policy, algo: dqn, steps: 100000}

plain-dqn-oracle: {<<: *dqn, oracle_mode: advantage, gamma: 0.0, steps: 50000}
