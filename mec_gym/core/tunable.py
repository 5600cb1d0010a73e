"""How a heuristic declares what `mec_gym.fit` may tune: its constants, and the inputs of a correction."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym.core.types import Array, Floats, Floats32


class Constant(NamedTuple):
    """The value that fitting starts from, and the range that it searches."""

    value: float
    low: float
    high: float


class Parameters(NamedTuple):
    """What a tunable heuristic plays with. Each row has its own, so that one batch holds a population.

    `constants[row].name` is one value, in a kernel too, and `constants["name"]` is the column of all rows.
    """

    constants: Array  # (n,) records
    weights: Floats  # (n, weights) of the correction, in `heuristics/correction.py`; (n, 0) without one


class Tunable(NamedTuple):
    """A heuristic with constants. With `features`, it adds a correction to its scores or its action."""

    build: Callable[[Any, Parameters], Callable[[Floats32], Array]]  # (simulator, parameters) -> policy
    constants: Mapping[str, Constant]
    features: tuple[str, ...] = ()  # what the correction is shown of each entity; each of order one
    outputs: int = 1  # of the correction, for each entity
    generations: int = 40  # of CMA-ES, unless the user sets them
    correction_generations: int = 200

    def parameters(self, constants: Sequence[Sequence[float]] | Floats, weights: Floats) -> Parameters:
        """From a table with a row for each environment, and a column for each constant."""
        record = np.dtype((np.record, [(name, np.float64) for name in self.constants]))
        table = np.array(constants, np.float64, order="C")
        return Parameters(table.view(record)[:, 0].copy(), np.array(weights, np.float64, order="C"))

    def with_values(
        self, constants: Mapping[str, float] | None = None, weights: Sequence[float] = ()
    ) -> Callable[[Any], Callable[[Floats32], Array]]:
        """A `PolicyRecord`'s `build` in which every row has these values, or else the declared ones."""
        values = [(constants or {}).get(name, constant.value) for name, constant in self.constants.items()]

        def build(simulator: Any) -> Callable[[Floats32], Array]:
            rows = (simulator.num_envs, 1)
            return self.build(simulator, self.parameters(np.tile(values, rows), np.tile(weights, rows)))

        return build
