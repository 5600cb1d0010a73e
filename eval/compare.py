"""Compare baselines and agents on the same episodes. The same as `mec-gym eval`."""

import sys

from mec_gym.cli import main

if __name__ == "__main__":
    main(["eval", *sys.argv[1:]])
