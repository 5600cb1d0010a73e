"""The worked problems in `cases/`, whose expected values come from independent code."""

import json
from pathlib import Path

import pytest


def worked_cases(setting):
    """(problem, method, expected fields) for each method of each case."""
    cases = json.loads((Path(__file__).parent / "cases" / f"{setting}.json").read_text())
    return [
        pytest.param(case["problem"], method, expected, id=f"{case['name']}: {method}")
        for case in cases
        for method, expected in case["expected"].items()
    ]
