"""One comparison for each value of a scenario field: the score against load, size or Doppler."""

from collections.abc import Mapping, Sequence
from typing import Any

from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.scenario import Scenario
from mec_gym.evaluation import table
from mec_gym.evaluation.comparison import check_fit, compare
from mec_gym.evaluation.export import summary_rows
from mec_gym.evaluation.table import Data

FORMAT_VERSION = 1


def vary(
    env: EnvRecord,
    field: str,
    points: Sequence[tuple[Any, Scenario]],
    policies: Mapping[str, PolicyRecord],
    episodes: int,
    seed: int,
    bound: bool,
) -> dict[str, Any]:
    """`comparisons[i]` is `Comparison.to_dict()` at `values[i]`, for each (value, scenario) of `points`."""
    for _, scenario in points:
        check_fit(env, scenario, policies)
    results = [compare(env, scenario, policies, episodes, seed, bound).data for _, scenario in points]
    return {
        "version": FORMAT_VERSION,
        "field": field,
        "values": [value for value, _ in points],
        "comparisons": results,
    }


def variation_cells(data: Data) -> list[list[str]]:
    """A row for each policy and a column for each value: the score, and the difference from the allocator."""
    comparisons = data["comparisons"]
    first = comparisons[0]
    rows = [["policy", *(f"{data['field']}={value}" for value in data["values"])]]
    if first["bound"]:
        rows.append(
            [f"{first['bound']['kind']} bound", *(table.score_text(one["bound"]) for one in comparisons)]
        )
    for name, policy in table.ranked(first):
        rows.append([table.label(name, policy), *(_cell(name, one) for one in comparisons)])
    return rows


def variation_caption(data: Data) -> str:
    """What the table's figures are."""
    first = data["comparisons"][0]
    legend = f"Cells give the {first['score']}, and its difference from {first['allocator']['name']}."
    return f"{table.caption(first)} {legend}"


def variation_text(data: Data) -> str:
    """Caption and table."""
    return f"{variation_caption(data)}\n\n{table.aligned(variation_cells(data))}"


def variation_rows(data: Data) -> list[list[Any]]:
    """For CSV: the header, then the figures of each policy at each value."""
    tables = [summary_rows(one) for one in data["comparisons"]]
    body = [[value, *row] for value, rows in zip(data["values"], tables, strict=True) for row in rows[1:]]
    return [[data["field"], *tables[0][0]], *body]


def _cell(name: str, comparison: Data) -> str:
    policy = comparison["policies"][name]
    if name == comparison["allocator"]["name"]:
        return table.score_text(policy)
    return f"{table.score_text(policy)} ({table.difference_text(policy['difference'])})"
