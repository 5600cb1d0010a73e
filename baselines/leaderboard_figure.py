"""Draw the README's picture from the leaderboard's stored results."""

from pathlib import Path

from mec_gym.files.atomic import write_file
from mec_gym.files.documents import read_document
from mec_gym.leaderboard.figure import picture

ROOT = Path(__file__).parents[1]
BOARD = ROOT / "baselines" / "results" / "leaderboard.json"


def main() -> None:
    """Write `docs/figures/leaderboard.png`."""
    write_file(ROOT / "docs" / "figures" / "leaderboard.png", picture(read_document(BOARD)))


if __name__ == "__main__":
    main()
