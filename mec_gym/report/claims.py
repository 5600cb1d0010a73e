"""The frame of the scripts in `baselines/`: a paper's claims with measured verdicts, and its figures."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import typer
from matplotlib.figure import Figure
from scipy.special import stdtrit

from mec_gym.core.types import Floats
from mec_gym.evaluation.table import markdown_rows
from mec_gym.files.atomic import make_folder, write_file
from mec_gym.pictures.style import figure_style
from mec_gym.report.drawing import save_figure

Quick = Annotated[bool, typer.Option("--quick", help="Fewer draws: under a minute.")]
Out = Annotated[Path, typer.Option(help="The folder for the figures and the table.")]
DEFAULT_OUT = Path("runs/papers")
_ROUNDING = 1e-9


class Claim(NamedTuple):
    """One statement of a paper, and what was measured."""

    claim: str
    published: str
    measured: str
    holds: bool | None  # None: it cannot be tested from what the paper gives

    @property
    def verdict(self) -> str:
        """`holds` in words."""
        if self.holds is None:
            return "cannot be tested"
        return "holds" if self.holds else "does not hold"


def relation(left: Floats, right: Floats, tests: int = 1) -> str:
    """The sign "<" or ">", or "=" where the 95% interval of the draws' paired difference holds 0.

    The interval is widened for the number of `tests` that are made together, by Bonferroni's rule.
    """
    gaps = left - right
    if len(gaps) < 2:
        return "="
    half = stdtrit(len(gaps) - 1, 1 - 0.025 / tests) * gaps.std(ddof=1) / len(gaps) ** 0.5
    if abs(gaps.mean()) <= half + _ROUNDING * abs(right.mean()):
        return "="
    return "<" if gaps.mean() < 0 else ">"


def tally(relations: Sequence[str]) -> str:
    """How often the left side was lower, level and higher."""
    lower, level, higher = map(relations.count, "<=>")
    return f"lower in {lower}, a tie in {level} and higher in {higher}"


Findings = tuple[Sequence[Claim], Mapping[str, Figure]]  # figures by the stem of their files


def publish(name: str, out: Path, reproduce: Callable[[], Findings]) -> None:
    """Run `reproduce`, print its table, and save the table and the figures under `out`."""
    make_folder(out)
    with figure_style():
        claims, figures = reproduce()
        for stem, figure in figures.items():
            save_figure(figure, out / stem)
    rows = [
        ["claim", "published", "measured", "verdict"],
        *([*claim[:3], claim.verdict] for claim in claims),
    ]
    text = "\n".join(markdown_rows(rows, figures_from=len(rows[0])))
    write_file(out / f"{name}.md", text + "\n")
    print(f"{text}\n\nFigures in {out}: {', '.join(figures)}.")
