"""The learned correction of a heuristic: one small network, which every entity shares.

It has one hidden layer of softsign units. The weights are flat. For each hidden unit they hold a weight for
each feature, a bias, and a weight for each output. No weights at all mean no correction.
"""

from typing import Any

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats

HIDDEN = 8


def weight_count(features: int, outputs: int) -> int:
    """The length of a network's weights."""
    return HIDDEN * (features + 1 + outputs)


def first_weights(features: int, outputs: int, rng: np.random.Generator) -> Floats:
    """A network whose output is 0, so that it starts as the heuristic itself."""
    weights = np.zeros((HIDDEN, features + 1 + outputs))
    weights[:, :features] = rng.standard_normal((HIDDEN, features)) / np.sqrt(features)
    return weights.ravel()


@inner
def correct(weights: Floats, features: Any, output: int = 0) -> float:
    """One output for one entity, inside a kernel. `features` is a tuple or an array of floats."""
    inputs = len(features)
    stride = len(weights) // HIDDEN
    total = 0.0
    if stride == 0:
        return total
    for first in range(0, len(weights), stride):
        hidden = weights[first + inputs]
        for index in range(inputs):
            hidden += weights[first + index] * features[index]
        total += weights[first + inputs + 1 + output] * hidden / (1 + abs(hidden))
    return total


@kernel
def corrections(weights: Floats, features: Floats, outputs: int) -> Floats:
    """For a whole batch: from (n, weights) and (n, entities, features) to (n, entities, outputs)."""
    rows, entities, _ = features.shape
    found = np.zeros((rows, entities, outputs))
    for row in range(rows):
        for entity in range(entities):
            for output in range(outputs):
                found[row, entity, output] = correct(weights[row], features[row, entity], output)
    return found
