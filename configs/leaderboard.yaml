# The agents of the leaderboard, each with the defaults of train/ppo.py or train/mappo.py.
# python baselines/leaderboard.py trains them, and writes the leaderboard from them.
envs:
  - Offload-v0
  - OffloadFair-v0
  - MultiAP-v0
  - MultiAPJobs-v0
  - MultiAPMobile-v0
  - OFDMA-v0
  - OFDMAQueue-v0
  - OFDMADeadline-v0
  - Admission-v0
  - Admission-v1
seeds: [0, 1, 2, 3, 4]
overrides:
  raw: {observation: raw, imitate: none}
include:
  - envs: [MultiAPMobile-v0, OFDMAQueue-v0, OFDMADeadline-v0]
    algos: [mappo]
    seeds: [0, 1, 2]
    overrides: {default: {}}
  - envs: [Offload-v0, OffloadFair-v0, MultiAP-v0, MultiAPJobs-v0, OFDMA-v0, OFDMAQueue-v0, Admission-v0]
    seeds: [0, 1, 2]
    overrides:
      features: {observation: features}
out: ../baselines/results
