"""The signed difference that tables showed before they showed gains."""

from collections.abc import Mapping
from typing import Any


def difference_text(difference: Mapping[str, Any]) -> str:
    """A paired difference in per cent with the half-width of its interval; absolute if the reference is 0."""
    if difference["relative"] is None:
        text = f"{difference['mean']:#.4g}"
        ci = difference["ci"]
        return f"{text} ± {(ci[1] - ci[0]) / 2:.2g}" if ci else text
    ci = difference["relative_ci"]
    places = 2 if abs(difference["relative"]) < 0.01 else 1
    text = f"{difference['relative']:+.{places}%}"
    return f"{text} ± {50 * (ci[1] - ci[0]):.{places}f}" if ci else text
