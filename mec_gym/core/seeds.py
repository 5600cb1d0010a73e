"""Episode seeds. Evaluation, model selection and training draw from ranges that do not meet."""

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.types import Floats, Ints

VALIDATION = 2**60  # evaluation seeds lie below
TRAINING = 2**61
_CHAINED = 2**62  # episodes that follow a reset without a seed


def check_seed(seed: object, below: int = 2**63) -> int:
    """`seed` as an int."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < below:
        raise InputError(f"seed must be a whole number from 0 to {below - 1}, but it is {seed!r}.")
    return int(seed)


def reset_seed(seed: object) -> int:
    """A seed for `reset`. Some libraries draw 64 bits; the highest is dropped."""
    return check_seed(seed, 2**64) % 2**63


def training_seed(run_seed: int, stream: int) -> int:
    """The first of up to 2^20 consecutive episode seeds for one of a run's streams."""
    mixed = np.random.SeedSequence([run_seed, stream]).generate_state(1, np.uint64)[0]
    return TRAINING + int(mixed) % (TRAINING - 2**20)


def side_stream(seed: int, name: str) -> np.random.Generator:
    """A generator for one named use, so that drawing from it changes nothing else that the seed fixes."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(name.encode())))


def following(seed: int) -> int:
    """The seed of the next episode: a full-period linear congruential step."""
    return _CHAINED + (seed * 6364136223846793005 + 1442695040888963407) % _CHAINED


def fresh(rng: np.random.Generator) -> int:
    """The seed of a first episode that was given none."""
    return _CHAINED + int(rng.integers(_CHAINED))


def uniform(seeds: Ints, steps: Ints, count: int) -> Floats:
    """(n, count) numbers in [0, 1) that depend only on each row's seed and step (the SplitMix64 hash).

    A random policy that uses them acts alike in a batch of any size.
    """
    state = seeds.astype(np.uint64)[:, None]
    for counter in (steps.astype(np.uint64)[:, None], np.arange(count, dtype=np.uint64)):
        state = state * 0xD1342543DE82EF95 + (counter + 1) * 0x9E3779B97F4A7C15
        state = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9
        state = (state ^ (state >> 27)) * 0x94D049BB133111EB
        state ^= state >> 31
    return (state >> 11) / 2.0**53
