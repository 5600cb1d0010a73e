# Recipes for an environment that has none of its own. They are starting points, and are not tuned.
#
# Each id's recipes are in the file of its name. A recipe holds its values outright, and a field that it leaves
# out has the default of `Training`. Its name says what picks it: ALGORITHM[-OBSERVATION][-AID], where the
# training aid is `oracle` or `cloning`. A recipe with any other name is picked only by `--recipe`.

generic-ppo: {algo: ppo}

# The advantage already holds the future, so nothing is discounted and rounds can be short.
generic-ppo-oracle: &advantage {
  algo: ppo, oracle_mode: advantage, gamma: 0.0,
  steps: 200000, rollout_steps: 2, batch_size: 256, epochs: 1, final_rate_share: 0.02, validations: 8}

# The stock MLP has many more weights than the other networks, and is unstable at their rates.
generic-ppo-mlp: {algo: ppo, network: mlp, learning_rate: 0.001}

generic-vine: {<<: *advantage, algo: vine, tries: 4}

generic-mappo: &mappo {algo: mappo, network: graph, imitate: null, steps: 300000, rollout_steps: 16}

generic-mappo-oracle: &mappo-oracle {<<: *advantage, algo: mappo, network: graph, imitate: null}

generic-ippo: {<<: *mappo, algo: ippo}

generic-ippo-oracle: {<<: *mappo-oracle, algo: ippo}

generic-multi-vine: {<<: *mappo-oracle, algo: multi-vine, tries: 4}

# SAC and DQN reuse each sample many times, so they take fewer steps.
generic-sac: &off-policy {
  algo: sac, network: shared, oracle: null, imitate: null,
  steps: 200000, num_envs: 64, rollout_steps: 32, batch_size: 256, epochs: 4, learning_rate: 0.002}

generic-sac-oracle: {<<: *off-policy, oracle_mode: advantage, gamma: 0.0}

generic-dqn: {<<: *off-policy, algo: dqn}

generic-dqn-oracle: {<<: *off-policy, algo: dqn, oracle_mode: advantage, gamma: 0.0}

# A step gives a sample for each agent that decides, so IDQN takes fewer steps still.
generic-idqn: &idqn {
  algo: idqn, network: graph, oracle: null, imitate: null, own_credit: 1.0,
  steps: 40000, num_envs: 16, rollout_steps: 8, batch_size: 256, epochs: 1,
  learning_rate: 0.002, gamma: 0.9, n_step: 5, validations: 8, validation_episodes: 32}

generic-idqn-oracle: {<<: *idqn, oracle_mode: advantage, gamma: 0.0, n_step: 1}
