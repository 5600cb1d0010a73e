envs: [Offload-v0, OffloadFair-v0, MultiAP-v0, MultiAPJobs-v0, MultiAPMobile-v0, OFDMA-v0, OFDMAQueue-v0, OFDMADeadline-v0, Admission-v0, Admission-v1]
include:
  - envs: [Offload-v0, MultiAP-v0, OFDMA-v0, OFDMAQueue-v0, Admission-v0]
    overrides: {raw: {observation: raw}}
  - envs: [MultiAPMobile-v0, OFDMAQueue-v0, OFDMADeadline-v0]
    algos: [mappo]
  - envs: [OFDMAQueue-v0]
    algos: [ippo]
  - envs: [Offload-v0]
    algos: [dqn]
  - envs: [OFDMA-v0]
    overrides: [{oracle: waterfilling}, {learning_rate: 0.001}]
out: out
bound: false
set: {slots: 4, steps: 16, validations: 1, validation_episodes: 2, test_episodes: 2}
