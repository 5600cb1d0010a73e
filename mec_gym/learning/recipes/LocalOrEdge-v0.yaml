# The training recipes of LocalOrEdge-v0. generic.yaml says how one is picked.

ppo-raw: {
  algo: ppo, observation: raw,
  network: graph, width: 32, depth: 1,
  steps: 1000000, num_envs: 64, rollout_steps: 32, batch_size: 256, epochs: 1,
  learning_rate: 0.003, gamma: 0.9, gae_lambda: 0.7, entropy_weight: 0.0, reward_scale: 0.5,
  loads: [1.0, 0.4, 1.0, 1.3, 0.7], validations: 8, validation_episodes: 32}
