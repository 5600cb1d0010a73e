# mec-gym sweep configs/leaderboard.yaml
envs: [Offload-v0, OffloadFair-v0, MultiAP-v0, MultiAPJobs-v0, OFDMA-v0, OFDMAQueue-v0, Admission-v0]
seeds: [0, 1, 2, 3, 4]
overrides:
  default: {}
  mlp: {network: mlp}
out: ../baselines/results
