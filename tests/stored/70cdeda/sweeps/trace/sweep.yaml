envs: [Offload-v0]
seeds: [0, 1]
out: out
set: {trace: jobs.csv, slots: 8, steps: 16, num_envs: 2, width: 4, validations: 1, validation_episodes: 2, test_episodes: 2}
