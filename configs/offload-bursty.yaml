# python train/ppo.py --config configs/offload-bursty.yaml
# `mec-gym config Offload-v0` prints every field that a file like this can change.
env: Offload-v0
scenario:
  arrivals: bursty
  servers: 6
  load: 0.9
