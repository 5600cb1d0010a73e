"""State that belongs to the whole process. Training borrows it, and gives it back as it found it."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch


@contextmanager
def seeded(seed: int, device: str = "cpu") -> Iterator[None]:
    """Seed the global generators of Python, NumPy and torch, which stable-baselines3 draws from."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    place = torch.device(device)
    accelerator = None if place.type == "cpu" else place.type
    devices = range(torch.get_device_module(place).device_count()) if accelerator else ()
    try:
        with torch.random.fork_rng(devices, device_type=accelerator or "cuda"):
            random.seed(seed)
            np.random.seed(seed)
            torch.default_generator.manual_seed(seed)
            if accelerator:
                torch.manual_seed(seed)
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
