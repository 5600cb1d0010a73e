"""Random problems: tame ones, ones with holes and twins, and ones that span nine orders of magnitude."""

import numpy as np

from mec_gym.multi_ap.problem import MultiAPProblem


def random_problem(seed, weighted=False):
    rng = np.random.default_rng(seed)
    users, servers, resources, aps = rng.integers(1, [16, 10, 4, 6])
    capacity = rng.uniform(0.2, 1, (servers, resources))
    demand, bandwidth = rng.uniform(0.01, 0.1, (users, resources)), rng.uniform(0.005, 0.1, (users, aps))
    if seed % 4 == 2:  # by user and by resource
        size, unit = 10 ** rng.uniform(-4.5, 4.5, (users, 1)), 10 ** rng.uniform(-9, 9, resources)
        capacity, demand, bandwidth = capacity * unit, demand * size * unit, bandwidth * size
    if seed % 4 == 3:  # entry by entry
        demand, bandwidth = (
            table * 10 ** rng.uniform(-4.5, 4.5, table.shape) for table in (demand, bandwidth)
        )
    if seed % 4 == 1 or seed % 8 == 7:
        capacity[rng.random(capacity.shape) < 0.1] = 0
        demand[rng.random(demand.shape) < 0.3] = 0
        bandwidth[rng.random(bandwidth.shape) < 0.3] = np.inf
        bandwidth[(rng.random(bandwidth.shape) < 0.1) & demand.any(axis=1)[:, None]] = 0
        demand[-1], bandwidth[-1] = demand[0], bandwidth[0]
    weights = 10 ** rng.uniform(-2, 2, users) if weighted else None
    return MultiAPProblem(capacity, rng.integers(aps, size=servers), demand, bandwidth, weights)
