"""A comparison in words and as a table of text. Every output format starts from these."""

import io
import re
from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

Data = Mapping[str, Any]  # `Comparison.to_dict()`
LEARNED = ("learned", "hybrid", "custom")
_ROUNDING = 1e-7  # of a score: a narrower interval is the rounding of float32 actions
_COLLAPSED = 0.99  # share of actions equal to the one before


def number(value: float, digits: int = 4) -> str:
    """That many significant digits; up to a billion, all those before the point."""
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e9 else f"{value:#.{digits}g}".rstrip(".")


def rough(value: float) -> str:
    """Two significant digits."""
    return f"{float(f'{value:.2g}'):g}"


def score_text(estimate: Data) -> str:
    """A mean with the half-width of its interval."""
    ci = estimate["ci"]
    if not ci:
        return number(estimate["mean"])
    half = (ci[1] - ci[0]) / 2
    return f"{number(estimate['mean'])} ± {rough(half if half > _ROUNDING * abs(estimate['mean']) else 0)}"


def difference_text(difference: Data) -> str:
    """A paired difference in per cent with the half-width of its interval; absolute if the reference is 0."""
    if difference["relative"] is None:
        return score_text(difference)
    ci, digits = difference["relative_ci"], _digits(difference["relative"])
    return f"{difference['relative']:+.{digits}%}" + (f" ± {50 * (ci[1] - ci[0]):.{digits}f}" if ci else "")


def label(name: str, policy: Data) -> str:
    """A policy's name as tables show it."""
    return f"{name} (hybrid)" if policy["kind"] == "hybrid" else name


def ranked(data: Data) -> list[tuple[str, Data]]:
    """The policies, best first."""
    return sorted(
        data["policies"].items(), key=lambda item: item[1]["mean"], reverse=data["higher_is_better"]
    )


def shown_metrics(data: Data) -> dict[str, Data]:
    """The setting's metrics that at least one policy has."""
    measured = {key for policy in data["policies"].values() for key in policy["metrics"]}
    return {key: metric for key, metric in data["metrics"].items() if key in measured}


def cells(data: Data) -> list[list[str]]:
    """The header, then one row a policy, best first, under the bound."""
    bound, allocator = data["bound"], data["allocator"]["name"]
    shown = shown_metrics(data)
    header = ["policy", data["score"], f"vs {allocator}", *(["gap to bound"] if bound else [])]
    header += [*(metric["label"] for metric in shown.values()), "µs a step"]
    rows = [header]
    if bound:
        rows.append([f"{bound['kind']} bound", score_text(bound), *[""] * (len(header) - 2)])
    for name, policy in ranked(data):
        row = [label(name, policy), score_text(policy)]
        row.append("" if name == allocator else difference_text(policy["difference"]))
        row += [_gap_text(policy["gap"])] if bound else []
        row += [_metric_text(policy["metrics"].get(key), metric) for key, metric in shown.items()]
        rows.append([*row, rough(1e6 * policy["decision_s"])])
    return rows


def caption(data: Data) -> str:
    """What the table's figures are."""
    direction = "Higher" if data["higher_is_better"] else "Lower"
    count = f"{data['episodes']} episode{'s' * (data['episodes'] > 1)} from seed {data['seed']}"
    if data["scenario"].get("trace"):
        count += f", on the {data['scenario']['split']} range of the trace"
    intervals = " ± is half a 95% interval; differences are paired." if data["episodes"] > 1 else ""
    return f"{data['env']}: {count}. {direction} is better.{intervals}"


def verdict(data: Data) -> str:
    """Who is better, by how much, with what interval, and how far from the bound."""
    allocator = data["allocator"]["name"]
    rivals = [item for item in ranked(data) if item[0] != allocator] or ranked(data)
    name, policy = next((item for item in rivals if item[1]["kind"] in LEARNED), rivals[0])
    if name == allocator:
        sentence = f"{name} scores {score_text(policy)}"
    else:
        sentence = _against(label(name, policy), allocator, policy["difference"], data["higher_is_better"])
    if policy["gap"]:
        sentence += f", and is {_gap_text(policy['gap'])} from the {data['bound']['kind']} bound"
    best, best_policy = ranked(data)[0]
    ahead = best not in (name, allocator) and best_policy["mean"] != policy["mean"]
    return f"{sentence}." + (f" The best mean is {best}'s." if ahead else "")


def warnings(data: Data) -> list[str]:
    """Signs that a learned policy has not learnt."""
    found, random = [], data["policies"].get("random") or data.get("random")
    for name, policy in data["policies"].items():
        if policy["kind"] not in LEARNED:
            continue
        if policy["repeat_share"] >= _COLLAPSED:
            found.append(f"{name} has collapsed to one action ({policy['repeat_share']:.0%} of its steps).")
        if (
            random
            and policy["mean"] != random["mean"]
            and (policy["mean"] < random["mean"]) == data["higher_is_better"]
        ):
            found.append(
                f"{name} loses to random, {number(policy['mean'])} against {number(random['mean'])}."
            )
    return found


def rich_table(rows: list[list[str]]) -> Table:
    """Rows of text, header first, as a table in which no cell is read as markup."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, title in enumerate(rows[0]):
        table.add_column(Text(title), justify="right" if index else "left", no_wrap=True)
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    return table


def aligned(rows: list[list[str]]) -> str:
    """Rows of text, header first, in columns."""
    stream = io.StringIO()
    Console(file=stream, width=400, color_system=None).print(rich_table(rows))
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def markdown_rows(rows: list[list[str]], figures_from: int = 1) -> list[str]:
    """Rows of text, header first, as the lines of a Markdown table. Columns of figures align right."""
    header, *body = ([re.sub(r"<(?! )", "&lt;", cell.replace("|", r"\|")) for cell in row] for row in rows)
    rule = ["---:" if column >= figures_from else "---" for column in range(len(header))]
    return [f"| {' | '.join(row)} |" for row in (header, rule, *body)]


def plain_text(data: Data) -> str:
    """Caption, table, verdict and warnings."""
    return "\n\n".join(
        [caption(data), aligned(cells(data)), verdict(data), *(f"Warning: {w}" for w in warnings(data))]
    )


def _digits(share: float) -> int:
    return 2 if abs(share) < 0.01 else 1


def _gap_text(gap: Data) -> str:
    relative = gap["relative"]
    return number(abs(gap["mean"])) if relative is None else f"{abs(relative):.{_digits(relative)}%}"


def _metric_text(value: float | None, metric: Data) -> str:
    if value is None:
        return ""
    return f"{value:.1%}" if metric["percent"] else number(value, 3)


def _against(name: str, allocator: str, difference: Data, higher_is_better: bool) -> str:
    mean, ci = difference["mean"], difference["ci"]
    if mean == 0 and (ci is None or ci[0] == ci[1]):
        return f"{name} and {allocator} score the same"
    sign = 1 if mean > 0 else -1
    relative = difference["relative"]
    form = ".3g" if relative is None else f".{_digits(relative)}%"
    size = format(abs(mean if relative is None else relative), form)
    better = (mean > 0) == higher_is_better
    side = "better" if better else "worse"
    if ci is None:
        return f"{name} is {size} {side} than {allocator} on one episode (no interval)"
    low, high = sorted(sign * end for end in difference["relative_ci"] or ci)
    span = f"95% interval {low:{form}} to {high:{form}}"
    if low <= 0:
        return f"{name} cannot be told from {allocator} ({size} {side}, {span})"
    return f"{name} {'beats' if better else 'loses to'} {allocator} by {size} ({span})"
