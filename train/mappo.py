"""Train decentralised agents with a central critic. The same as `mec-gym train --algo mappo`."""

import sys

from mec_gym.cli import main

if __name__ == "__main__":
    main(["train", "--algo", "mappo", *sys.argv[1:]])
