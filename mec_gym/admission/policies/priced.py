"""`priced`: an online heuristic that posts a price for each profile and sells if the bid pays."""

from typing import NamedTuple

import numpy as np

from mec_gym.admission.env.simulator import AdmissionSimulator
from mec_gym.admission.env.state import (
    Bids,
    State,
    System,
    can_admit,
    cloud_of,
    present_hz,
    rivals,
    shares,
    window_end,
)
from mec_gym.admission.scenario import RunningScenario
from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import RUNNING, Output
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.world.bookings import mean_held


class Prices(NamedTuple):
    """A station or cloud charges level × load^load_power × (busy share, the bid included)^power.

    That is for all of it over a mean holding time, in mean values. With equal levels and no powers, the
    charge is one price × Φ × holding time.
    """

    station_level: float
    station_power: float
    cloud_level: float
    cloud_power: float
    load_power: float
    foresight: float  # weight of the share booked over the holding time, against the share in use now
    rivalry: float  # weight of the share that better waiting bids ask for


# Fitted by differential evolution to 128 training episodes of the default scenario.
PRICES = Prices(
    station_level=1.61,
    station_power=0.78,
    cloud_level=1.44,
    cloud_power=1.39,
    load_power=0.84,
    foresight=0.49,
    rivalry=0.87,
)
# For Admission-v1, by the Nelder–Mead method from there, at 0.4 and 1 times its default load.
RUNNING_PRICES = Prices(
    station_level=1.74,
    station_power=0.76,
    cloud_level=1.6,
    cloud_power=1.42,
    load_power=0.78,
    foresight=0.4,
    rivalry=1.09,
)


class Ledger(NamedTuple):
    """One entry per row."""

    revenue: Floats
    asked: Ints  # the last step that was priced, so that asking twice charges once


class Priced:
    """Admits on the cheapest profile that fits, if the value exceeds its price."""

    def __init__(self, simulator: AdmissionSimulator, prices: Prices | None = None) -> None:
        fitted = RUNNING_PRICES if isinstance(simulator.scenario, RunningScenario) else PRICES
        self.simulator = simulator
        self.prices = prices or fitted
        self.ledger = Ledger(np.zeros(simulator.num_envs), np.zeros(simulator.num_envs, np.int64))

    def __call__(self, observations: Floats32) -> Ints:
        sim = self.simulator
        actions = np.zeros(sim.num_envs, np.int64)
        _sell(sim.system, sim.bids, sim.state, sim.out, self.prices, self.ledger, actions)
        return actions

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        """The revenue, with each admitted user paying the posted price."""
        return {"revenue": self.ledger.revenue[rows]}


@inner
def _sell(
    system: System, bids: Bids, state: State, out: Output, prices: Prices, ledger: Ledger, actions: Ints
) -> None:
    for row, bid in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        if bid == 0:
            ledger.revenue[row] = 0.0
            ledger.asked[row] = -1
        machine, price = _cheapest(system, bids, state, prices, row, bid)
        if price < bids.value[row, bid]:
            actions[row] = 1 + machine
            if ledger.asked[row] != bid:
                ledger.revenue[row] += price
        ledger.asked[row] = bid


@inner
def _cheapest(
    system: System, bids: Bids, state: State, prices: Prices, row: int, bid: int
) -> tuple[int, float]:
    """The machine type of least price among those that fit, and that price; infinite if none fits."""
    slot = bids.slot[row, bid]
    station = bids.station[row, bid]
    cloud = cloud_of(system, bids, row, bid)
    radio_rivals, compute_rivals = rivals(system, bids, row, bid, window_end(system, bids, row, bid))
    radio_level = prices.station_level * system.station_load[row, station] ** prices.load_power
    compute_level = prices.cloud_level * system.cloud_load[row, cloud] ** prices.load_power
    best = -1
    least = np.inf
    for machine, hold in enumerate(bids.stay[row, bid]):
        if not can_admit(system, bids, state, row, bid, machine):
            continue
        radio, compute = shares(system, bids, row, bid, machine)
        radio_booked = _booked(prices, state.station_held[row, station], slot, hold)
        compute_booked = _booked(prices, state.cloud_held[row, cloud], slot, hold)
        radio_busy = radio_booked / system.subchannels[station] + prices.rivalry * radio_rivals
        compute_busy = compute_booked / system.cloud_hz[cloud] + prices.rivalry * compute_rivals
        shrinkage = system.cloud_hz[cloud] / present_hz(system, bids, row, bid, cloud)
        price = radio * radio_level * (radio_busy + radio) ** prices.station_power
        price += compute * compute_level * (shrinkage * (compute_busy + compute)) ** prices.cloud_power
        price = price * system.mean_value * hold / system.mean_hold
        if price < least:
            best = machine
            least = price
    return best, least


@inner
def _booked(prices: Prices, held: Floats, slot: int, hold: int) -> float:
    return float(prices.foresight * mean_held(held, slot, hold) + (1 - prices.foresight) * held[slot])
