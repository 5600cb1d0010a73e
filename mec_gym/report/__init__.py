"""Results for people: `report.html`, figures, and tables for spreadsheets and papers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mec_gym.core.files import write_file, write_json
from mec_gym.evaluation import export, table, variation
from mec_gym.evaluation.table import Data


def save_report(data: Data, folder: str | Path) -> None:
    """Write a comparison (`Comparison.to_dict()`) to `folder`, in every format."""
    from mec_gym.report import figures

    write_file(Path(folder, "episodes.csv"), export.csv_text(export.episode_rows(data)))
    words = table.verdict(data), table.warnings(data), table.caption(data)
    _save(
        Path(folder), data, data, words, table.cells(data), export.summary_rows(data), figures.of_comparison
    )


def save_variation_report(data: Data, folder: str | Path) -> None:
    """The same for the comparisons at several values of a field."""
    from mec_gym.report import figures

    first = data["comparisons"][0]
    points = [
        (f"At {data['field']}={value}", one)
        for value, one in zip(data["values"], data["comparisons"], strict=True)
    ]
    verdict = " ".join(f"{where}, {table.verdict(one)}" for where, one in points[:: max(len(points) - 1, 1)])
    warnings = [f"{where}, {warning}" for where, one in points for warning in table.warnings(one)]
    words = verdict, warnings, variation.variation_caption(data)
    _save(
        Path(folder),
        data,
        first,
        words,
        variation.variation_cells(data),
        variation.variation_rows(data),
        figures.of_variation,
    )


def _save(
    folder: Path,
    data: Data,
    comparison: Data,
    words: tuple[str, list[str], str],
    cells: list[list[str]],
    rows: Sequence[Sequence[Any]],
    draw: Any,
) -> None:
    from mec_gym.core.style import figure_style
    from mec_gym.report.drawing import save_figure
    from mec_gym.report.page import page

    write_json(folder / "results.json", data)  # first: all else can be made from it again
    write_file(folder / "results.csv", export.csv_text(rows))
    write_file(folder / "results.tex", export.latex_text(cells, words[2]))
    with figure_style():
        pictures = [
            (plot.title, plot.legend, save_figure(plot.figure, folder / "figures" / plot.name))
            for plot in draw(data)
        ]
    write_file(folder / "report.html", page(comparison, *words, cells, pictures))
