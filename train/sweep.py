"""Train many agents as independent jobs, here or on a Dask cluster. The same as `mec-gym sweep`."""

import sys

from mec_gym.cli import main

if __name__ == "__main__":
    main(["sweep", *sys.argv[1:]])
