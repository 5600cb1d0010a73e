"""Train and score the leaderboard and write its tables, or add or check an entry. See docs/leaderboard.md."""

from pathlib import Path
from typing import Annotated

import leaderboard_figure
import typer

from mec_gym.cli import options, run_script, sweep
from mec_gym.compiled.threads import usable_cores
from mec_gym.core.errors import InputError
from mec_gym.files.atomic import write_file, write_json
from mec_gym.leaderboard.board import make_board
from mec_gym.leaderboard.entries import add_entry, check_entry
from mec_gym.leaderboard.tables import fill_in
from mec_gym.sweep.plan import read_plan

ROOT = Path(__file__).parents[1]
SWEEP = ROOT / "configs" / "leaderboard.yaml"
ENTRIES = ROOT / "baselines" / "entries"
PAGES = ROOT / "README.md", ROOT / "docs" / "leaderboard.md"


def main(
    runs: Annotated[list[Path] | None, typer.Argument(help="With --add: a run folder for each seed.")] = None,
    add: Annotated[Path | None, typer.Option(help="Only write an entry to this new folder.")] = None,
    check: Annotated[Path | None, typer.Option(help="Only play the entry in this folder again.")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Processes.", show_default="one a core")] = None,
) -> None:
    """Train and score every row, and write the tables and the picture. A rerun skips finished work."""
    if bool(runs) != bool(add):
        raise InputError("--add and run folders go together: --add baselines/entries/NAME RUN_FOLDER...")
    if add:
        add_entry(add, runs or [])
        print(f"The entry is in {add}.")
    if check:
        check_entry(check)
        print(f"{check} scores what it states.")
    if add or check:
        return
    sweep.command(
        SWEEP.relative_to(Path.cwd()) if SWEEP.is_relative_to(Path.cwd()) else SWEEP, workers=workers
    )
    jobs, _, out = read_plan(SWEEP)
    board = make_board(jobs, out, ENTRIES, workers or usable_cores(), options.note)
    write_json(leaderboard_figure.BOARD, board, indent=None)
    for page in PAGES:
        write_file(page, fill_in(page.read_text(encoding="utf-8"), board))
    leaderboard_figure.main()
    print(f"The leaderboard is in {PAGES[1]}.")


if __name__ == "__main__":
    run_script(main)
