"""An episode's upload time, upload energy and rejections, for the metrics."""

from typing import NamedTuple

import numpy as np

from mec_gym.compiled.kernels import kernel
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.offload.env.episode import FAILED, Tasks
from mec_gym.offload.env.state import System


class Outcomes(NamedTuple):
    """One value per episode."""

    upload_s: Floats  # summed over the tasks that were placed
    energy_j: Floats
    out_of_range: Floats  # tasks that could reach no access point
    failed: Floats  # tasks that were sent over a link that was truly out of range
    starved: Floats  # the largest share of any one user's tasks that were rejected


@kernel
def find_outcomes(system: System, tasks: Tasks, true_upload_s: Floats32, users: int, rows: Ints) -> Outcomes:
    """For rows whose episodes have ended."""
    count = len(rows)
    found = Outcomes(np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count))
    for index, row in enumerate(rows):
        asked = np.zeros(users)
        rejected = np.zeros(users)
        for task in range(system.decisions[row]):
            user = tasks.user[row, task]
            path = tasks.path[row, task]
            asked[user] += 1
            if path < 0:
                rejected[user] += 1
                if path == FAILED:
                    found.failed[index] += 1
                if true_upload_s[row, task].min() == np.inf:
                    found.out_of_range[index] += 1
            else:
                upload_s = true_upload_s[row, task, path // len(system.server_capacity)]
                found.upload_s[index] += upload_s
                found.energy_j[index] += upload_s * tasks.tx_power_w[row, task]
        for user in range(users):
            found.starved[index] = max(found.starved[index], rejected[user] / max(asked[user], 1.0))
    return found
