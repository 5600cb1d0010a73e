"""For testing the bounds of the settings that book capacity: disturbed episodes, and brute force."""

import dataclasses

import numpy as np

from mec_gym.core.registry import find_env


def _shake(conditions, rng):
    """Capacities that fall and rise in every slot, and links that come and go."""
    conditions.capacity[:] = rng.choice([0, 0.4, 1, 2], conditions.capacity.shape)
    conditions.capacity[0, 0] = 1
    conditions.gain[:] = rng.choice([0, 0.1, 1, 10], conditions.gain.shape)


def shaken(env_id, seed, disturbed, **fields):
    """A simulator at the start of one episode."""
    record = dataclasses.replace(find_env(env_id), conditions=[_shake] if disturbed else [])
    simulator = record.make_simulator(record.make_scenario(**fields), 1)
    simulator.reset(0, seed)
    return simulator


def _score(simulator):
    return simulator.metrics(np.arange(1))["score"][0]


def policy_scores(env_id, simulator, seed):
    """The score of every baseline that is compared by default."""
    for policy in find_env(env_id).policies.values():
        if policy.compared:
            simulator.reset(0, seed)
            act = policy.build(simulator)
            while not simulator.out.end[0]:
                simulator.step(act(simulator.out.observation))
            yield _score(simulator)


def best_score(simulator, best):
    """The `best` score over all sequences of allowed actions from here on. The state is left as it was."""
    if simulator.out.end[0]:
        return _score(simulator)
    arrays = (*simulator.state, *simulator.out)
    saved = [array.copy() for array in arrays]
    scores = []
    for action in np.flatnonzero(simulator.masks()[0]):
        simulator.step([action])
        scores.append(best_score(simulator, best))
        for array, values in zip(arrays, saved, strict=True):
            array[...] = values
    return best(scores)
