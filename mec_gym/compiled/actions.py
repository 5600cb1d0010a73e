"""Copying a batch of actions into a kernel's form. Each returns the first bad entry's index, or -1."""

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats, Ints


@inner
def copy_box(source: Array, target: Floats) -> int:
    """Copy finite numbers, clipped to [-1, 1]."""
    faults = 0
    for index in range(len(source)):  # with no early exit, so that it vectorises
        if not abs(source[index]) < np.inf:
            faults += 1
        target[index] = min(max(source[index], -1.0), 1.0)
    if faults:
        for index in range(len(source)):
            if not np.isfinite(source[index]):
                return index
    return -1


@inner
def copy_choices(source: Array, target: Ints, choices: int) -> int:
    """Copy whole numbers from 0 to `choices - 1`."""
    for index, value in enumerate(source):
        if not 0 <= value < choices or value != int(value):
            return index
        target[index] = int(value)
    return -1
