"""NumPy's random numbers, bit for bit, at a fraction of the cost: most of a reset is seeding and normals.

The methods are O'Neill's PCG64 and seed mixing, and Marsaglia and Tsang's ziggurat on NumPy's tables. Here
they inline into a kernel, and a normal's sign takes no branch.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.np.random import _constants as tables

from mec_gym.core.jit import inner
from mec_gym.core.types import Array

Stream = Array  # uint64: the high and low halves of PCG64's state, and then of its increment

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_WORD, _HALF = 2**64 - 1, 2**32 - 1
_SIGNED_WIDTH = np.concatenate([tables.wi_double, -tables.wi_double])
_CORE, _HEIGHT, _TAIL = tables.ki_double.astype(np.int64), tables.fi_double, tables.ziggurat_nor_r
_PER_TAIL = tables.ziggurat_nor_inv_r


def reseed(rng: np.random.Generator, seed: int) -> None:
    """Put `rng` in the state of `np.random.default_rng(seed)`, for a seed below 2^63."""
    mixed = np.empty(8, np.int64)
    _mix_seed(seed, mixed)
    low, high = mixed[::2].tolist(), mixed[1::2].tolist()
    start, step = ((high[k] << 96) | (low[k] << 64) | (high[k + 1] << 32) | low[k + 1] for k in (0, 2))
    step = (2 * step + 1) % 2**128
    numbers = {"state": ((start + step) * _MULTIPLIER + step) % 2**128, "inc": step}
    rng.bit_generator.state = {"bit_generator": "PCG64", "state": numbers, "has_uint32": 0, "uinteger": 0}


@inner
def _mix_seed(seed: int, mixed: Array) -> None:
    """The eight 32-bit words of `np.random.SeedSequence(seed)`. The last four are the pool until the end."""
    key = 0x43B0D7E5
    for index in range(4):
        mixed[4 + index], key = _hash((seed >> 32 * index) & _HALF if index < 2 else 0, key, 0x931E8875)
    for source in range(4, 8):
        for target in range(4, 8):
            if source != target:
                hashed, key = _hash(mixed[source], key, 0x931E8875)
                value = (0xCA01F9DD * mixed[target] - 0x4973F715 * hashed) & _HALF
                mixed[target] = value ^ (value >> 16)
    key = 0x8B51F9DD
    for index in range(8):
        mixed[index], key = _hash(mixed[4 + index % 4], key, 0x58F38DED)


@inner
def _hash(value: int, key: int, factor: int) -> tuple[int, int]:
    following = key * factor & _HALF
    value = (value ^ key) * following & _HALF
    return value ^ (value >> 16), following


@contextlib.contextmanager
def borrowed(rng: np.random.Generator) -> Iterator[Stream]:
    """The generator's stream for kernels to draw from. Afterwards `rng` goes on from where they stopped."""
    whole: Any = rng.bit_generator.state
    if whole["bit_generator"] != "PCG64":  # it can only seed a stream
        with borrowed(np.random.default_rng(rng.integers(2**63))) as stream:
            yield stream
        return
    state, step = whole["state"]["state"], whole["state"]["inc"]
    stream = np.array([state >> 64, state & _WORD, step >> 64, step & _WORD], np.uint64)
    yield stream
    whole["state"]["state"] = int(stream[0]) << 64 | int(stream[1])
    rng.bit_generator.state = whole


@extending.intrinsic
def _advanced(typing: Any, high: Any, low: Any, step_high: Any, step_low: Any) -> Any:
    """The halves of state × multiplier + step. numba has no integer of 128 bits, but LLVM has."""
    wide, word = ir.IntType(128), ir.IntType(64)

    def emit(context: Any, code: Any, signature: Any, halves: Any) -> Any:
        state, step = (
            code.or_(code.shl(code.zext(upper, wide), wide(64)), code.zext(lower, wide))
            for upper, lower in (halves[:2], halves[2:])
        )
        state = code.add(code.mul(state, wide(_MULTIPLIER)), step)
        parts = [code.trunc(code.lshr(state, wide(64)), word), code.trunc(state, word)]
        return context.make_tuple(code, signature.return_type, parts)

    return types.UniTuple(high, 2)(high, low, step_high, step_low), emit


@inner
def _next_word(stream: Stream) -> Any:
    high, low = _advanced(stream[0], stream[1], stream[2], stream[3])
    stream[0], stream[1] = high, low
    folded, turn = high ^ low, high >> np.uint64(58)
    return (folded >> turn) | (folded << ((np.uint64(64) - turn) & np.uint64(63)))


@inner
def uniform(stream: Stream, low: float, high: float) -> float:
    """What `rng.uniform(low, high)` gives."""
    return float(low + (high - low) * (np.int64(_next_word(stream) >> np.uint64(11)) / 2.0**53))


@inner
def normal(stream: Stream) -> float:
    """What `rng.standard_normal()` gives."""
    while True:
        word = _next_word(stream)
        layer, place = word & np.uint64(0xFF), np.int64(word >> np.uint64(9)) & (2**52 - 1)
        value = float(place * _SIGNED_WIDTH[word & np.uint64(0x1FF)])
        if place < _CORE[layer]:
            return value
        if not layer:
            return -_in_tail(stream) if place & 0x100 else _in_tail(stream)
        if uniform(stream, _HEIGHT[layer], _HEIGHT[np.int64(layer) - 1]) < math.exp(-0.5 * value * value):
            return value


@inner
def _in_tail(stream: Stream) -> float:
    while True:
        beyond = -_PER_TAIL * math.log1p(-uniform(stream, 0.0, 1.0))
        if -2 * math.log1p(-uniform(stream, 0.0, 1.0)) > beyond * beyond:
            return float(_TAIL + beyond)
