"""What the OFDMA heuristics share in declaring their constants."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym.core.records import BatchPolicy
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Floats

Value = float | Floats  # of a constant: one for all rows, or one for each
# A heuristic expects the gain trust × report + (1 − trust) × mean gain. Less than 1 suits a blurred report.
TRUST = Constant(1.0, 0.0, 1.25)


def tunable(rule: Callable[..., BatchPolicy], constants: dict[str, Constant], **options: Any) -> Tunable:
    """`rule` gets each constant as a keyword, and `correction` too if `options` name features."""

    def build(simulator: Any, parameters: Parameters) -> BatchPolicy:
        keywords = {name: parameters.constants[name] for name in constants}
        if "features" in options:
            keywords["correction"] = parameters.weights
        return rule(simulator, **keywords)

    return Tunable(build, constants, **options)


def by_row(value: Value, axes: int = 2) -> Floats:
    """A constant in a shape that broadcasts against an array of `axes` axes, whose first is the rows."""
    return np.reshape(value, (-1, *[1] * (axes - 1)))


def each_row(value: Value, rows: int) -> Floats:
    """A constant as a kernel takes it: a value for each row."""
    return np.full(rows, value, np.float64)
