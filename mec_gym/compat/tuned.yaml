# The tuned training values of release 70cdeda. They name the jobs of its sweeps, so they never change.
mec_gym/Offload-v0:
  training: {steps: 1500000, width: 16, learning_rate: 0.005, gamma: 0.997, gae_lambda: 0.93, entropy_weight: 0.025,
    reward_scale: 0.05, imitate: priced, imitation_share: 0.15}
  training_when:
    algo=ppo: {imitate: null}
    algo=ppo, imitate=None: {oracle: priced, oracle_mode: advantage}
    oracle_mode=advantage:
      gamma: 0.0
      width: 32
      num_envs: 256
      rollout_steps: 2
      batch_size: 256
      epochs: 1
      learning_rate: 0.003
      final_rate_share: 0.02
      validations: 8
      steps: 500000
      tries: 4
      loads: [1.0, 0.4, 1.0, 1.3, 0.7]
      entropy_weight: 0.04
      reward_scale: 0.1
    oracle_mode=advantage, oracle=cga: {tries: 3, horizon: 18, batch_size: 128}
    observation=raw: {network: graph, depth: 1}
    observation=raw, oracle_mode=advantage: {steps: 300000}
mec_gym/OffloadFair-v0:
  training: {steps: 1200000, width: 16, learning_rate: 0.005, gamma: 0.99, gae_lambda: 0.93, entropy_weight: 0.025,
    reward_scale: 0.15, imitate: priced, imitation_share: 0.15}
  training_when:
    algo=ppo: {imitate: null}
    algo=ppo, imitate=None: {oracle: priced, oracle_mode: advantage}
    oracle_mode=advantage:
      gamma: 0.0
      width: 32
      num_envs: 256
      rollout_steps: 2
      batch_size: 256
      epochs: 1
      learning_rate: 0.003
      final_rate_share: 0.02
      validations: 8
      steps: 500000
      tries: 4
      loads: [1.0, 0.4, 1.0, 1.3, 0.7]
      entropy_weight: 0.04
      reward_scale: 0.1
    oracle_mode=advantage, oracle=cga: {tries: 3, horizon: 18, batch_size: 128}
    observation=raw: {network: graph, depth: 1}
    observation=raw, oracle_mode=advantage: {steps: 300000}
mec_gym/MultiAP-v0:
  training: {steps: 550000, imitate: mtp, imitation_share: 0.25, imitation_rate: 0.01, learning_rate: 0.0005, log_std: -2.3,
    width: 16, pooling: true, rollout_steps: 8, batch_size: 256, epochs: 1, gamma: 0.0, reward_scale: 3.0, validations: 8,
    validation_episodes: 24}
  training_when:
    observation=raw, algo=ppo: {imitate: null}
    imitate=None: {oracle: mtp, oracle_mode: advantage}
    oracle_mode=advantage:
      gamma: 0.0
      width: 16
      num_envs: 256
      rollout_steps: 2
      batch_size: 128
      epochs: 1
      learning_rate: 0.005
      final_rate_share: 0.02
      validations: 8
      tries: 16
      loads: [1.0, 0.4, 1.0, 1.3, 0.7]
      log_std: -1.5
      steps: 250000
    observation=raw: {network: graph, depth: 3}
    observation=raw, oracle_mode=advantage: {steps: 100000, width: 24, batch_size: 64, learning_rate: 0.003}
    team=True: {depth: 1, steps: 50000, batch_size: 512}
mec_gym/MultiAPJobs-v0:
  training: {steps: 400000, imitate: mtp-srpt, imitation_share: 0.4, imitation_rate: 0.01, learning_rate: 0.0001,
    log_std: -2.3, width: 16, pooling: true, rollout_steps: 64, batch_size: 1024, epochs: 1, gamma: 0.98, reward_scale: 0.1,
    validations: 4, validation_episodes: 64, control: weights, depth: 2, num_envs: 128, gae_lambda: 0.95}
  training_when:
    observation=raw: {network: graph, depth: 1}
    observation=raw, algo=ppo: {imitate: null}
    observation=raw, imitate=None: {steps: 600000, width: 32, learning_rate: 0.002, log_std: -1.0}
    team=True: {steps: 100000, width: 16}
    oracle_mode=advantage:
      gamma: 0.0
      width: 32
      num_envs: 256
      rollout_steps: 2
      batch_size: 64
      epochs: 1
      learning_rate: 0.003
      final_rate_share: 0.02
      validations: 8
      tries: 2
      loads: [1.0, 0.4, 1.0, 1.3, 0.7]
      log_std: -0.5
      steps: 20000
mec_gym/MultiAPMobile-v0:
  training: {network: graph, depth: 2, steps: 200000, rollout_steps: 16, batch_size: 256, epochs: 1, gamma: 0.9,
    gae_lambda: 0.8, entropy_weight: 0.003, reward_scale: 3.0, validations: 8, validation_episodes: 32}
  training_when:
    imitate=None: {oracle: load-aware, oracle_mode: advantage}
    oracle_mode=advantage:
      gamma: 0.0
      width: 32
      num_envs: 256
      rollout_steps: 2
      batch_size: 64
      epochs: 1
      learning_rate: 0.003
      final_rate_share: 0.02
      validations: 8
      steps: 60000
      tries: 6
      loads: [1.0, 0.4, 1.0, 1.3, 0.7]
    team=True: {depth: 1, steps: 40000, batch_size: 512}
mec_gym/OFDMA-v0:
  training: {steps: 300000, width: 16, pooling: true, rollout_steps: 16, batch_size: 512, learning_rate: 0.01, gamma: 0.0,
    reward_scale: 10.0}
  training_when:
    imitate=None: {oracle: waterfilling, oracle_mode: advantage}
    oracle_mode=advantage: {gamma: 0.0, width: 32, num_envs: 256, rollout_steps: 2, batch_size: 128, epochs: 1,
      learning_rate: 0.005, final_rate_share: 0.02, validations: 8, steps: 100000, entropy_weight: 0.003, tries: 16}
    observation=raw: {network: graph, depth: 2}
    team=True: {steps: 300000, tries: 16, width: 16, depth: 1, batch_size: 160, entropy_weight: 0.0}
mec_gym/OFDMAQueue-v0:
  training: {steps: 600000, width: 16, pooling: true, rollout_steps: 16, batch_size: 1024, learning_rate: 0.01,
    gamma: 0.8, reward_scale: 0.5, gae_lambda: 0.3}
  training_when:
    imitate=None: {oracle: claim, oracle_mode: advantage}
    imitate=None, control=weights: {oracle: tuned-weight}
    oracle_mode=advantage:
      gamma: 0.0
      width: 32
      num_envs: 256
      rollout_steps: 2
      batch_size: 128
      epochs: 1
      learning_rate: 0.005
      final_rate_share: 0.02
      validations: 8
      steps: 150000
      entropy_weight: 0.003
      tries: 8
      loads: [1.0, 0.4, 1.0, 1.3, 0.7]
    observation=raw: {network: graph, depth: 2}
    team=True: {steps: 300000, tries: 16, width: 16, depth: 1, batch_size: 160, entropy_weight: 0.01}
mec_gym/OFDMADeadline-v0:
  training: {steps: 600000, width: 32, pooling: true, rollout_steps: 16, batch_size: 1024, learning_rate: 0.003,
    gamma: 0.98, reward_scale: 0.5, gae_lambda: 0.9, network: graph, log_std: -0.5}
  training_when:
    imitate=None: {oracle: deadline-price, oracle_mode: advantage}
    oracle_mode=advantage, oracle=deadline-price: {first_oracle: lyapunov, first_steps: 120000}
    oracle_mode=advantage:
      gamma: 0.0
      width: 32
      num_envs: 256
      rollout_steps: 2
      batch_size: 128
      epochs: 1
      learning_rate: 0.005
      final_rate_share: 0.02
      validations: 8
      steps: 250000
      tries: 4
      own_credit: 1.0
      loads: [1.0, 0.4, 1.0, 1.3, 0.7]
      log_std: -0.3
      entropy_weight: 0.04
    team=True: {batch_size: 640}
mec_gym/Admission-v0:
  training: {steps: 2000000, width: 16, num_envs: 512, batch_size: 4096, learning_rate: 0.008, gamma: 0.997, gae_lambda: 0.96,
    entropy_weight: 0.003, reward_scale: 0.05, imitate: priced, imitation_share: 0.1}
  training_when:
    algo=ppo: {imitate: null}
    algo=ppo, imitate=None: {oracle: priced, oracle_mode: advantage}
    oracle_mode=advantage:
      gamma: 0.0
      width: 32
      num_envs: 256
      rollout_steps: 2
      batch_size: 256
      epochs: 1
      learning_rate: 0.003
      final_rate_share: 0.02
      validations: 8
      steps: 200000
      tries: 4
      loads: [1.0, 0.4, 1.0, 1.3, 0.7]
      entropy_weight: 0.02
      reward_scale: 0.1
    observation=raw: {network: graph, depth: 1}
mec_gym/Admission-v1:
  training: {steps: 2000000, width: 16, num_envs: 512, batch_size: 4096, learning_rate: 0.008, gamma: 0.997, gae_lambda: 0.96,
    entropy_weight: 0.003, reward_scale: 0.05, imitate: priced, imitation_share: 0.1}
  training_when:
    algo=ppo: {imitate: null}
    algo=ppo, imitate=None: {oracle: priced, oracle_mode: advantage}
    oracle_mode=advantage:
      gamma: 0.0
      width: 32
      num_envs: 256
      rollout_steps: 2
      batch_size: 256
      epochs: 1
      learning_rate: 0.003
      final_rate_share: 0.02
      validations: 8
      steps: 200000
      tries: 4
      loads: [1.0, 0.4, 1.0, 1.3, 0.7]
      entropy_weight: 0.02
      reward_scale: 0.1
    observation=raw: {network: graph, depth: 1}
