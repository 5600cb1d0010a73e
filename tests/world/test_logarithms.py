import numpy as np

from mec_gym.core.layout import LIMIT
from mec_gym.world.logarithms import take_logs


def test_logarithms_are_within_a_few_bits_of_numpys_and_clipped():
    spread = np.exp(np.linspace(-30, 30, 200_001))
    values = np.concatenate([spread, np.linspace(0.5, 2, 50_001), [0, 1, 1e-42, np.inf]]).astype(np.float32)
    with np.errstate(divide="ignore"):
        expected = np.log(values.astype(np.float64)).clip(-LIMIT, LIMIT)
    take_logs(values)
    np.testing.assert_allclose(values, expected, rtol=3e-7, atol=0)
