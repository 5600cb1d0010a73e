"""The root of a falling function, which may jump, by false position with the Illinois rule."""

from typing import NamedTuple

from mec_gym.compiled.kernels import inner

MAX_STEPS = 200


class Bracket(NamedTuple):
    """The function is positive at `low` and not at `high`."""

    low: float
    high: float
    at_low: float
    at_high: float
    moved: int  # the end that moved last: -1, 1, or 0 for neither


@inner
def guess(bracket: Bracket) -> float:
    """Where to look next."""
    low, high, at_low, at_high, _ = bracket
    point = low + (high - low) * at_low / (at_low - at_high)
    return point if low < point < high else (low + high) / 2


@inner
def narrow(bracket: Bracket, point: float, value: float) -> Bracket:
    """Move one end to `point`. An end that stays twice has its value halved, which draws the next guess."""
    low, high, at_low, at_high, moved = bracket
    if value > 0:
        return Bracket(point, high, value, at_high / 2 if moved < 0 else at_high, -1)
    return Bracket(low, point, at_low / 2 if moved > 0 else at_low, value, 1)
