version: 1
env: MultiAPMobile-v0
scenario:
  slots: 6
  slot_s: 1.0
  doppler_hz: 0.0
  movement: waypoint
  min_speed_mps: 5.0
  max_speed_mps: 20.0
  speed_factor: 1.0
  memory_s: 10.0
  max_gap_s: 60.0
  split: train
  shadowing_db: 6.0
  shadowing_m: 50.0
  users: 12
  servers: 9
  access_points: 5
  capacity:
  - - 0.25
    - 1.0
  - - 0.25
    - 0.75
  - - 0.75
    - 0.25
  - - 0.25
    - 1.0
  - - 1.0
    - 1.0
  - - 1.0
    - 1.0
  - - 0.5
    - 0.75
  - - 0.25
    - 1.0
  - - 0.75
    - 0.5
  server_ap: null
  min_demand: 0.005
  max_demand: 0.145
  cpu_hz: 40000000000.0
  cycles_per_bit: 800.0
  bandwidth_hz: 20000000.0
  sites: null
  area_m: 400.0
  path_loss_exponent: 3.5
  tx_power_w: 0.1
  noise_w: 1.0e-13
  min_snr: 0.1
  observation: raw
  migration_s: 3.0
  migration_share: 0.25
training:
  algo: ppo
  network: graph
  device: cpu
  steps: 32
  seed: 0
  threads: 1
  num_envs: 2
  rollout_steps: 4
  batch_size: 8
  epochs: 1
  learning_rate: 0.003
  final_rate_share: 0.02
  gamma: 0.0
  gae_lambda: 0.8
  clip_range: 0.2
  entropy_weight: 0.003
  log_std: -1.0
  reward_scale: 3.0
  width: 4
  depth: 2
  pooling: false
  pool_waiting: false
  replay_size: 100000
  n_step: 8
  imitate: null
  imitation_share: 0.3
  imitation_rate: null
  oracle: load-aware
  oracle_mode: advantage
  horizon: null
  first_oracle: null
  first_steps: 0
  tries: 6
  own_credit: 0.0
  loads:
  - 1.0
  vary: {}
  validations: 1
  validation_episodes: 2
  test_episodes: 2
