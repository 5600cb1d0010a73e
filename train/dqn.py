"""Train DQN and compare it with the allocator and the bound. The same as `mec-gym train --algo dqn`."""

import sys

from mec_gym.cli import main

if __name__ == "__main__":
    main(["train", "--algo", "dqn", *sys.argv[1:]])
