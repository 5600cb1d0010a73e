"""How long a run has left, from the time that its rounds and validations have taken."""

import collections
import statistics

_RECENT_ROUNDS = 60  # several turns of the training scenarios


class Pace:
    """Is told how long each round and validation took."""

    def __init__(self, rounds: int, round_steps: int, validations: int) -> None:
        self.rounds = rounds
        self.round_steps = round_steps
        self.validations = validations
        self._first_round_s: float | None = None
        self._rounds_s: collections.deque[float] = collections.deque(maxlen=_RECENT_ROUNDS)
        self._validation_s = 0.0

    def note_round(self, seconds: float) -> None:
        """The first may compile kernels, so it counts only until there is a second."""
        if self._first_round_s is None:
            self._first_round_s = seconds
        else:
            self._rounds_s.append(seconds)

    def note_validation(self, seconds: float) -> None:
        """The latest stands for those to come."""
        self._validation_s = seconds

    def round_s(self) -> float | None:
        """The time of a round; None before the first."""
        return statistics.fmean(self._rounds_s) if self._rounds_s else self._first_round_s

    def seconds_left(self, steps: int) -> float | None:
        """Of training and validation, after `steps`. The final comparison is not included."""
        round_s = self.round_s()
        if round_s is None:
            return None
        done = steps // self.round_steps
        rounds = max(self.rounds - done, 0)
        validations = min(self.validations - done * self.validations // self.rounds, rounds)
        return rounds * round_s + max(validations, 0) * self._validation_s


def duration(seconds: float) -> str:
    """Roughly, in the unit that suits it."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"
