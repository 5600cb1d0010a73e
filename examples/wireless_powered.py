"""Wireless-powered edge computing as a plain Gymnasium environment, with its exact allocator.

The model is that of Huang, Bi and Zhang, "Deep Reinforcement Learning for Online Computation Offloading in
Wireless Powered Mobile-Edge Computing Networks" (DROO). In each frame of length 1, the access point sends
power for a share a. Each device spends what it harvests on computing locally, or on uploading for a share τ:

    local bits  = (μ P h a / k)^⅓ / φ
    upload bits = (B τ / v) log₂(1 + μ P h² a / (τ N₀))          with  a + Σ τ ≤ 1

The action says who uploads. The reward is the weighted sum of the bits, under the best a and τ.

    python examples/wireless_powered.py
    mec-gym train --env examples.wireless_powered:lab/WirelessPowered-v0
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from scipy.special import lambertw

import mec_gym

HARVESTED_W = 0.7 * 3.0  # μ P: the harvesting efficiency, times the access point's power
CYCLES_PER_BIT = 100  # φ
CHIP_ENERGY = 1e-26  # k: joules per cycle and squared hertz
NOISE_W = 1e-10  # N₀
BITS_PER_NAT = 2e6 / 1.1 / np.log(2)  # B / (v ln 2): the bandwidth, less the overhead of uploading
WEIGHTS = np.array([1.0, 1.5] * 5)
GAIN_UNIT = 1e-6  # of the observation, which keeps its numbers near 1
MEAN_GAINS = GAIN_UNIT * np.array([8.42, 6.20, 4.67, 3.56, 2.82, 2.30, 1.85, 1.53, 1.31, 1.09])

# If time has the price ν, a device uploads until its signal-to-noise ratio s has fallen to where
# weight × BITS_PER_NAT × (ln(1 + s) − s / (1 + s)) = ν. No gain enters that, so it is solved once for all ν.
HALVINGS = 14
PRICES = np.geomspace(1e2, 1e8, 2**HALVINGS)
SNR_AT_PRICE = -1 / lambertw(-np.exp(-1 - PRICES[:, None] / (WEIGHTS * BITS_PER_NAT))).real - 1

Policy = Callable[[np.ndarray], np.ndarray]


def weighted_bits(gains: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """The most that each row of `modes` can earn, where 1 uploads and 0 computes locally.

    The problem is concave in a and τ. Bisection finds the price at which charging earns what it costs.
    """
    weights = WEIGHTS[: len(gains)]
    local = (1 - modes) @ (weights * np.cbrt(HARVESTED_W * gains / CHIP_ENERGY) / CYCLES_PER_BIT)  # if a = 1
    strength = modes * HARVESTED_W * gains**2 / NOISE_W  # s = strength × a / τ

    price = np.zeros(len(modes), int)  # an index into PRICES
    for step in 2 ** np.arange(HALVINGS)[::-1]:
        snr = SNR_AT_PRICE[price + step, : len(gains)]
        charging = 1 / (1 + (strength / snr).sum(axis=1))
        worth = local / (3 * np.cbrt(charging) ** 2) + BITS_PER_NAT * (strength / (1 + snr)) @ weights
        price[worth > PRICES[price + step]] += step

    uploading = charging[:, None] * strength / snr
    return local * np.cbrt(charging) + BITS_PER_NAT * (uploading * np.log1p(snr)) @ weights


class WirelessPoweredEnv(gym.Env):
    """Choose which devices upload in each frame, given their channel gains."""

    def __init__(self, devices: int = 10, frames: int = 20) -> None:
        if not 1 <= devices <= len(MEAN_GAINS) or frames < 1:
            raise ValueError(f"devices must be from 1 to {len(MEAN_GAINS)}, and frames at least 1.")
        self.devices = devices
        self.frames = frames
        self.observation_space = gym.spaces.Box(0, np.inf, (devices,), np.float64)
        self.action_space = gym.spaces.MultiBinary(devices)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict]:
        super().reset(seed=seed)
        self.rewards: list[float] = []
        return self._next_frame(), {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict]:
        reward = weighted_bits(self.gains, np.array([action])).item() / 1e6
        self.rewards.append(reward)
        truncated = len(self.rewards) == self.frames
        info = {"metrics": {"score": np.mean(self.rewards)}} if truncated else {}
        return self._next_frame(), reward, False, truncated, info

    def _next_frame(self) -> np.ndarray:
        """The same draws follow every action, so all policies meet the same gains."""
        self.gains = self.np_random.exponential(MEAN_GAINS[: self.devices])
        return self.gains / GAIN_UNIT


def best_of(modes: np.ndarray, observation: np.ndarray) -> np.ndarray:
    """The row of `modes` that earns most."""
    return modes[weighted_bits(observation * GAIN_UNIT, modes).argmax()]


def exact(env: WirelessPoweredEnv) -> Policy:
    """The best of all the 2^N modes."""
    modes = np.indices([2] * env.devices).reshape(env.devices, -1).T
    return lambda observation: best_of(modes, observation)


def ranked(env: WirelessPoweredEnv) -> Policy:
    """The m devices with the highest gain × √weight upload, for the best m."""
    counts = np.arange(env.devices + 1)

    def act(observation: np.ndarray) -> np.ndarray:
        merit = observation * np.sqrt(WEIGHTS[: env.devices])
        place = np.argsort(np.argsort(-merit))
        return best_of((place < counts[:, None]).astype(int), observation)

    return act


def all_upload(env: WirelessPoweredEnv) -> Policy:
    """Every device uploads."""
    return lambda observation: np.ones(env.devices, int)


def all_local(env: WirelessPoweredEnv) -> Policy:
    """Every device computes locally."""
    return lambda observation: np.zeros(env.devices, int)


mec_gym.register_env(
    "lab/WirelessPowered-v0",
    WirelessPoweredEnv,
    policies={"exact": exact, "ranked": ranked, "all-upload": all_upload, "all-local": all_local},
    allocator="exact",
    score_label="weighted Mbit per frame",
    oracle_horizon=1,  # no action reaches into the next frame
)

if __name__ == "__main__":
    print(mec_gym.evaluate("lab/WirelessPowered-v0"))
