"""Train by vine rollouts of an oracle, and compare the agent. The same as `mec-gym train --algo vine`."""

import sys

from mec_gym.cli import main

if __name__ == "__main__":
    main(["train", "--algo", "vine", *sys.argv[1:]])
