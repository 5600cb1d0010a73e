"""A logarithm for observations, of which a loop takes eight or more at once. The library's takes one.

It differs from `math.log` in the last bits. Released observations, and so the actions of stored agents,
depend on those bits, which is why it cannot be replaced.
"""

import math
from typing import Any

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import LIMIT
from mec_gym.core.types import Floats32

_ROOT_HALF = int(np.float32(math.sqrt(0.5)).view(np.int32))
_ONE = np.float32(1)
_LN_2 = np.float32(math.log(2))
_LIMIT = np.float32(LIMIT)
_C1, _C3, _C5, _C7, _C9 = (np.float32(2 / power) for power in (1, 3, 5, 7, 9))


@inner
def quick_log(value: Any) -> Any:
    """ln(value) as a float32, right to its last bit or two. It is -88 at 0, and wrong below.

    With value = m·2^e and m near 1, ln m = 2·atanh((m − 1) / (m + 1)), whose series is short.
    """
    bits = np.float32(value).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF) >> 23)
    near_one = np.int32(bits - (exponent << 23)).view(np.float32)
    x = (near_one - _ONE) / (near_one + _ONE)
    square = x * x
    series = x * (_C1 + square * (_C3 + square * (_C5 + square * (_C7 + square * _C9))))
    return np.float32(exponent) * _LN_2 + series


@inner
def take_logs(values: Floats32) -> None:
    """Replace each value by its logarithm, clipped to the space of observations."""
    for index in range(len(values)):
        values[index] = min(max(quick_log(values[index]), -_LIMIT), _LIMIT)
