# The agents of the leaderboard, each with its recipe's values.
# python baselines/leaderboard.py trains them, and writes the leaderboard from them.
envs:
  - Offload-v0
  - OffloadFair-v0
  - MultiAP-v0
  - MultiAPMobile-v0
  - OFDMA-v0
  - OFDMAQueue-v0
  - OFDMADeadline-v0
  - Admission-v0
  - Admission-v1
algos: [vine]
seeds: [0, 1, 2, 3, 4]
overrides:
  raw: {observation: raw, imitate: none}
include:
  - envs: [MultiAPJobs-v0]
    algos: [ppo]
    overrides:
      raw: {observation: raw, imitate: none, loads: 1}
  - envs: [MultiAPMobile-v0, OFDMAQueue-v0, OFDMADeadline-v0]
    algos: [multi-vine]
    seeds: [0, 1, 2]
    overrides: {default: {}}
  - envs: [Offload-v0, OffloadFair-v0, OFDMA-v0, OFDMAQueue-v0, Admission-v0]
    seeds: [0, 1, 2]
    overrides:
      features: {observation: features}
  - envs: [MultiAP-v0]
    algos: [ppo]
    seeds: [0, 1, 2]
    overrides:
      features: {observation: features, imitate: mtp, loads: 1}
  - envs: [MultiAPJobs-v0]
    algos: [ppo]
    seeds: [0, 1, 2]
    overrides:
      features: {observation: features, imitate: mtp-srpt, loads: 1}
out: ../baselines/results
