"""The two searches. Each yields its present estimate after every generation.

`merits(members)` scores the rows of a table on one fresh set of episodes, which all of them play, so the
luck of the episodes cancels. Higher is better.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from cmaes import CMA
from scipy.stats import rankdata

from mec_gym.core.tunable import Constant
from mec_gym.core.types import Floats

Merits = Callable[[Floats], Floats]
CMA_MEMBERS = 16
CMA_SPREAD = 0.15  # at the start, as a share of each constant's range
PAIRS = 16
NOISE = 0.1  # on each weight
FIRST_RATE = 0.04  # Adam's; it falls to a tenth of this


def search_constants(
    merits: Merits, constants: Sequence[Constant], start: Floats, generations: int, seed: int
) -> Iterator[Floats]:
    """CMA-ES (Hansen, "The CMA Evolution Strategy: A Tutorial"), with each range mapped to [0, 1]."""
    low = np.array([constant.low for constant in constants])
    high = np.array([constant.high for constant in constants])

    def unscaled(shares: Floats) -> Floats:
        values: Floats = np.clip(low + (high - low) * shares[..., : len(low)], low, high)
        return values

    mean = (start - low) / (high - low)
    if len(mean) == 1:  # CMA-ES needs two dimensions, so one more is searched and ignored
        mean = np.append(mean, 0.5)
    bounds = np.tile([0.0, 1.0], (len(mean), 1))
    search = CMA(mean, CMA_SPREAD, bounds=bounds, seed=seed, population_size=CMA_MEMBERS)
    for _ in range(generations):
        members = np.array([search.ask() for _ in range(CMA_MEMBERS)])
        losses = -merits(unscaled(members))
        search.tell(list(zip(members, losses.tolist(), strict=True)))
        yield unscaled(search.mean)


def search_weights(merits: Merits, start: Floats, generations: int, seed: int) -> Iterator[Floats]:
    """Antithetic pairs, ranks and Adam, after Salimans and others, "Evolution Strategies as a Scalable
    Alternative to Reinforcement Learning". Adam is written out, so that fitting needs no torch.
    """
    rng = np.random.default_rng(seed)
    weights = start
    mean = np.zeros_like(start)
    square = np.zeros_like(start)
    for generation in range(1, generations + 1):
        noise = rng.standard_normal((PAIRS, len(weights)))
        ranks = rankdata(merits(weights + NOISE * np.concatenate([noise, -noise])))
        gradient = (ranks[:PAIRS] - ranks[PAIRS:]) @ noise
        mean = 0.9 * mean + 0.1 * gradient
        square = 0.999 * square + 0.001 * gradient**2
        direction = (mean / (1 - 0.9**generation)) / (np.sqrt(square / (1 - 0.999**generation)) + 1e-8)
        rate = FIRST_RATE * (1 - 0.9 * generation / generations)
        weights = weights + rate * direction
        yield weights
