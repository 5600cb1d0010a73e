# mec-gym sweep configs/sweep-example.yaml
envs: [Offload-v0, Admission-v0]
algos: [ppo, dqn]
seeds: [0, 1, 2]
overrides:
  default: {}
  bursty: {arrivals: bursty}
set: {steps: 200000, test_episodes: 50}
