"""Writing a measured table into its place on a page of the manual."""

from pathlib import Path

from mec_gym.evaluation.table import markdown_rows
from mec_gym.files.atomic import write_file

END = "<!-- end -->"


def put_table(page: Path, name: str, rows: list[list[str]], figures_from: int) -> None:
    """Replace what lies between `<!-- name -->` and the next `<!-- end -->`."""
    start = f"<!-- {name} -->"
    before, rest = page.read_text(encoding="utf-8").split(start, 1)
    after = rest.split(END, 1)[1]
    table = "\n".join(markdown_rows(rows, figures_from))
    write_file(page, f"{before}{start}\n\n{table}\n\n{END}{after}")
