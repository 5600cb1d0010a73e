envs: [Offload-v0, OffloadFair-v0, MultiAP-v0, MultiAPJobs-v0, OFDMA-v0, OFDMAQueue-v0, Admission-v0]
out: out
bound: false
set: {slots: 4, steps: 16, num_envs: 2, rollout_steps: 8, width: 4, validations: 1, validation_episodes: 2, test_episodes: 2}
