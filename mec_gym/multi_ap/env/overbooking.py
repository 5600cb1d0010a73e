"""Requests that ask for more than there is, which makes an allocation easier to imitate."""

import numpy as np

from mec_gym.compiled.kernels import kernel
from mec_gym.core.types import Floats
from mec_gym.multi_ap.allocators.program import fill
from mec_gym.multi_ap.env.state import System

_OVERBOOKING = 1.5


@kernel
def overbook(system: System, aps: int, action: Floats) -> None:
    """Scale up all requests behind an access point alike, which leaves an efficient allocation as it is.

    Each server in use is at a limit, so the environment scales them back. A network that learns to clone such
    actions leaves less idle when it errs.
    """
    divisor = np.empty(aps)
    fill(divisor, 1 / _OVERBOOKING)
    for position in range(len(action)):
        for server, ap in enumerate(system.server_ap):
            divisor[ap] = max(divisor[ap], (action[position, server] + 1) / 2)
    for position in range(len(action)):
        for server, ap in enumerate(system.server_ap):
            action[position, server] = (action[position, server] + 1) / divisor[ap] - 1
