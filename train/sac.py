"""Train SAC and compare it with the allocator and the bound. The same as `mec-gym train --algo sac`."""

import sys

from mec_gym.cli import main

if __name__ == "__main__":
    main(["train", "--algo", "sac", *sys.argv[1:]])
