"""`priced`: an online heuristic that posts a price for each profile and sells if the bid pays."""

import math
from typing import Any, NamedTuple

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
from mec_gym.core.tunable import Constant, Parameters, Tunable
from mec_gym.core.types import Floats, Floats32, Ints
from mec_gym.heuristics.correction import correct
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
    hold_power: float = 1.0  # on the holding time


# Where fitting starts, on Admission-v0 and on Admission-v1. Values in heuristics/stock replace them.
PRICES = Prices(
    station_level=1.61,
    station_power=0.78,
    cloud_level=1.44,
    cloud_power=1.39,
    load_power=0.84,
    foresight=0.49,
    rivalry=0.87,
)
RUNNING_PRICES = Prices(
    station_level=1.74,
    station_power=0.76,
    cloud_level=1.6,
    cloud_power=1.42,
    load_power=0.78,
    foresight=0.4,
    rivalry=1.09,
)
_RANGES = {
    "station_level": (0.0, 5.0),
    "station_power": (0.0, 3.0),
    "cloud_level": (0.0, 5.0),
    "cloud_power": (0.0, 4.0),
    "load_power": (0.0, 2.0),
    "foresight": (0.0, 1.0),
    "rivalry": (0.0, 2.5),
    "hold_power": (0.5, 1.5),
}
_CORRECTION_UNIT = 0.3  # of the logarithm of a price


class _Place(NamedTuple):
    """The station or the cloud of a profile, in shares of its present capacity."""

    share: float  # that the profile takes
    used: float
    booked: float  # over the profile's holding time
    rivals: float
    load: float


_PLACE_FEATURES = ("log_share", "used", "booked", "rivals", "log_load", "left_after")
FEATURES = (
    *(f"{place}_{name}" for place in ("station", "cloud") for name in _PLACE_FEATURES),
    "log_hold",
    "log_load",
)


class Ledger(NamedTuple):
    """One entry per row."""

    revenue: Floats
    asked: Ints  # the last step that was priced, so that asking twice charges once


class Priced:
    """Admits on the cheapest profile that fits, if the value exceeds its price."""

    def __init__(self, simulator: AdmissionSimulator, prices: Prices | Parameters | None = None) -> None:
        if prices is None:
            prices = RUNNING_PRICES if isinstance(simulator.scenario, RunningScenario) else PRICES
        if isinstance(prices, Prices):
            rows = simulator.num_envs
            prices = PRICED.parameters([prices] * rows, np.zeros((rows, 0)))
        self.simulator = simulator
        self.parameters = prices
        self.ledger = Ledger(np.zeros(simulator.num_envs), np.zeros(simulator.num_envs, np.int64))

    def __call__(self, observations: Floats32) -> Ints:
        sim = self.simulator
        actions = np.zeros(sim.num_envs, np.int64)
        _sell(sim.system, sim.bids, sim.state, sim.out, self.parameters, self.ledger, actions)
        return actions

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        """The revenue, with each admitted user paying the posted price."""
        return {"revenue": self.ledger.revenue[rows]}


def _tunable(declared: Prices) -> Tunable:
    constants = {name: Constant(value, *_RANGES[name]) for name, value in declared._asdict().items()}
    return Tunable(Priced, constants, FEATURES, generations=30, correction_generations=100)


PRICED = _tunable(PRICES)
RUNNING_PRICED = _tunable(RUNNING_PRICES)


@inner
def _sell(
    system: System,
    bids: Bids,
    state: State,
    out: Output,
    parameters: Parameters,
    ledger: Ledger,
    actions: Ints,
) -> None:
    for row, bid in enumerate(out.steps):
        if out.end[row] != RUNNING:
            continue
        if bid == 0:
            ledger.revenue[row] = 0.0
            ledger.asked[row] = -1
        machine, price = _cheapest(
            system, bids, state, parameters.constants[row], parameters.weights[row], row, bid
        )
        if price < bids.value[row, bid]:
            actions[row] = 1 + machine
            if ledger.asked[row] != bid:
                ledger.revenue[row] += price
        ledger.asked[row] = bid


@inner
def _cheapest(
    system: System, bids: Bids, state: State, prices: Any, weights: Floats, row: int, bid: int
) -> tuple[int, float]:
    """The machine type of least price among those that fit, and that price; infinite if none fits."""
    asked = rivals(system, bids, row, bid, window_end(system, bids, row, bid))
    station_load = system.station_load[row, bids.station[row, bid]]
    cloud_load = system.cloud_load[row, cloud_of(system, bids, row, bid)]
    station_level = prices.station_level * station_load**prices.load_power
    cloud_level = prices.cloud_level * cloud_load**prices.load_power
    best = -1
    least = np.inf
    for machine, hold in enumerate(bids.stay[row, bid]):
        if not can_admit(system, bids, state, row, bid, machine):
            continue
        station, cloud = _places(system, bids, state, row, bid, machine, asked)
        price = station.share * station_level * _busy(prices, station) ** prices.station_power
        price += cloud.share * cloud_level * _busy(prices, cloud) ** prices.cloud_power
        stay = hold / system.mean_hold
        price *= system.mean_value * stay**prices.hold_power
        if len(weights):
            features = (*_features(station), *_features(cloud), math.log(stay), math.log(system.load))
            price *= math.exp(_CORRECTION_UNIT * correct(weights, features))
        if price < least:
            best = machine
            least = price
    return best, least


@inner
def _places(
    system: System, bids: Bids, state: State, row: int, bid: int, machine: int, asked: tuple[float, float]
) -> tuple[_Place, _Place]:
    """The station and the cloud. `asked` is what rivals ask of each."""
    slot = bids.slot[row, bid]
    hold = bids.stay[row, bid, machine]
    station = bids.station[row, bid]
    cloud = cloud_of(system, bids, row, bid)
    radio, compute = shares(system, bids, row, bid, machine)
    at_station = _Place(
        share=radio,
        used=state.station_held[row, station, slot] / system.subchannels[station],
        booked=mean_held(state.station_held[row, station], slot, hold) / system.subchannels[station],
        rivals=asked[0],
        load=system.station_load[row, station],
    )
    capacity = present_hz(system, bids, row, bid, cloud)
    shrinkage = system.cloud_hz[cloud] / capacity
    at_cloud = _Place(
        share=compute * shrinkage,
        used=state.cloud_held[row, cloud, slot] / capacity,
        booked=mean_held(state.cloud_held[row, cloud], slot, hold) / capacity,
        rivals=asked[1] * shrinkage,
        load=system.cloud_load[row, cloud] * shrinkage,
    )
    return at_station, at_cloud


@inner
def _busy(prices: Any, place: _Place) -> float:
    booked = prices.foresight * place.booked + (1 - prices.foresight) * place.used
    return float(booked + prices.rivalry * place.rivals + place.share)


@inner
def _features(place: _Place) -> tuple[float, float, float, float, float, float]:
    """`_PLACE_FEATURES`, each about zero. What is left matters only while it is little."""
    return (
        math.log(place.share) + 2,
        3 * place.used - 1.5,
        3 * place.booked - 1,
        min(4 * place.rivals, 3.0),
        2 * math.log1p(place.load) - 1.5,
        min(10 * (1 - place.used - place.share), 2.0) - 1,
    )
