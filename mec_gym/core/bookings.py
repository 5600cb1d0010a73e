"""Capacity that is booked for some slots ahead, as tasks and admitted requests book it."""

import numpy as np

from mec_gym.core.jit import inner
from mec_gym.core.types import Floats

FIT = 1e-9  # a demand may pass the free capacity by this share of itself, so rounding refuses no exact fit


@inner
def fits(demand: float, free: float) -> bool:
    """Whether `free` capacity can take `demand`."""
    return demand <= max(free, 0.0) + FIT * demand


@inner
def mean_held(held: Floats, slot: int, hold: int) -> float:
    """The mean of one resource's bookings, `held`, over the `hold` slots from `slot` on."""
    booked = 0.0
    for later in range(slot, slot + hold):
        booked += held[np.uint64(later)]
    return booked / hold
