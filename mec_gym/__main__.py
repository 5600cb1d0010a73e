"""`python -m mec_gym` is the `mec-gym` command."""

from mec_gym.cli import main

if __name__ == "__main__":
    main()
