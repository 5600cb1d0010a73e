"""Capacity that is booked for some slots ahead, as tasks and admitted requests book it."""

import numpy as np

from mec_gym.compiled.kernels import inner, kernel
from mec_gym.core.types import Floats, Floats32, Ints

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


@inner
def put_schedule(seen: Floats32, index: int, held: Floats, slot: int, slots: int, capacity: float) -> int:
    """Write the share of `capacity` that is booked in each of `slots` slots, and return the next index."""
    for ahead in range(slots):
        seen[np.uint64(index + ahead)] = held[np.uint64(slot + ahead)] / capacity
    return index + slots


def scarcity(load: float, usual_load: float, steepness: float) -> float:
    """A factor on a price: 1 at the load that it was fitted to, 0 in an idle system, and at most 2."""
    return float(2 / (1 + (usual_load / load) ** steepness))


@kernel
def first_after(slot: Ints, steps: Ints, decisions: Ints, slots: int) -> Ints:
    """For each row, the first of its `decisions` that lies `slots` or more after the one at hand."""
    found = steps.copy()
    for row, step in enumerate(steps):
        while found[row] < decisions[row] and slot[row, found[row]] < slot[row, step] + slots:
            found[row] += 1
    return found
