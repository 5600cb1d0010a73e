"""Baselines that look at no queue."""

import numpy as np

from mec_gym.core.records import BatchPolicy
from mec_gym.core.types import Floats32, Ints
from mec_gym.local_or_edge.env.simulator import LocalOrEdgeSimulator
from mec_gym.local_or_edge.env.state import CPU


def local_only(simulator: LocalOrEdgeSimulator) -> BatchPolicy:
    """Runs every task on its own device."""

    def act(observations: Floats32) -> Ints:
        return np.full((simulator.num_envs, simulator.scenario.devices), CPU)

    return act


def best_link(simulator: LocalOrEdgeSimulator) -> BatchPolicy:
    """Sends every task to the server with the strongest reported channel."""
    rows = np.arange(simulator.num_envs)

    def act(observations: Floats32) -> Ints:
        episode = simulator.episode
        slot = simulator.out.steps
        snr = episode.reported_snr[rows, np.minimum(slot, episode.reported_snr.shape[1] - 1)]
        gain = snr * simulator.system.bandwidth_hz[episode.server]  # a wider band holds more noise
        return np.where(episode.deadline[rows, slot] > 0, 1 + gain.argmax(axis=2), CPU)

    return act
