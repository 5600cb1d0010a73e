"""The inlined generator against NumPy's own."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mec_gym.core.streams import borrowed, normal, reseed, uniform


@given(st.integers(0, 2**63 - 1))
@example(0)
@example(2**32)
@example(2**63 - 1)
def test_reseeding_gives_the_state_of_a_new_generator(seed):
    rng = np.random.default_rng(1)
    rng.integers(5)  # leaves half a word in its buffer
    reseed(rng, seed)
    assert rng.bit_generator.state == np.random.default_rng(seed).bit_generator.state


def test_the_numbers_are_numpys_and_the_generator_goes_on_after_them():
    ours, theirs = np.random.default_rng(3), np.random.default_rng(3)
    assert ours.integers(9) == theirs.integers(9)
    with borrowed(ours) as stream:
        normals = np.array([normal(stream) for _ in range(200_000)])
        uniforms = [uniform(stream, -2.0, 0.3) for _ in range(100)]
    assert normals.min() < -3.7 and normals.max() > 3.7  # both tails have their own code
    assert normals == pytest.approx(theirs.standard_normal(200_000), rel=1e-14)
    assert uniforms == theirs.uniform(-2, 0.3, 100).tolist()
    assert ours.bit_generator.state == theirs.bit_generator.state


def test_another_kind_of_generator_seeds_a_new_stream_each_time():
    def draws():
        rng, found = np.random.Generator(np.random.Philox(0)), []
        for _ in range(2):
            with borrowed(rng) as stream:
                found.append(normal(stream))
        return found

    assert draws() == draws() and len(set(draws())) == 2
