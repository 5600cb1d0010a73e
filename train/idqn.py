"""Train a dueling double DQN for each agent. The same as `mec-gym train --algo idqn`."""

import sys

from mec_gym.cli import main

if __name__ == "__main__":
    main(["train", "--algo", "idqn", *sys.argv[1:]])
