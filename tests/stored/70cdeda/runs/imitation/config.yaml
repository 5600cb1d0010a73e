version: 1
env: MultiAPJobs-v0
scenario:
  slots: 6
  slot_s: 0.05
  doppler_hz: 2.0
  arrivals: poisson
  arrival_rate: 0.4
  load: null
  burst_ratio: 4.0
  burst_share: 0.2
  burst_slots: 8.0
  trace: null
  trace_columns: {}
  skip_bad_rows: false
  split: train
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
  area_m: 250.0
  path_loss_exponent: 3.5
  tx_power_w: 0.1
  noise_w: 1.0e-13
  min_snr: 1.0
  observation: features
  control: weights
  channel: fading
  cell_radius_m: 100.0
  work_slots: 200.0
  trace_max_tasks: 4
training:
  algo: ppo
  network: shared
  device: cpu
  steps: 32
  seed: 0
  threads: 1
  num_envs: 2
  rollout_steps: 4
  batch_size: 8
  epochs: 1
  learning_rate: 0.0001
  final_rate_share: 0.05
  gamma: 0.98
  gae_lambda: 0.95
  clip_range: 0.2
  entropy_weight: 0.0
  log_std: -2.3
  reward_scale: 0.1
  width: 4
  depth: 2
  pooling: true
  pool_waiting: false
  replay_size: 100000
  n_step: 8
  imitate: mtp-srpt
  imitation_share: 0.6
  imitation_rate: 0.01
  oracle: null
  oracle_mode: paired
  horizon: null
  first_oracle: null
  first_steps: 0
  tries: 1
  own_credit: 0.0
  loads:
  - 1.0
  vary: {}
  validations: 1
  validation_episodes: 2
  test_episodes: 2
