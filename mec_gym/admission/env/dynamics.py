"""The admission dynamics: one step decides one bid.

A bid is admitted on a machine type if that profile meets its deadline and fits. It then holds subchannels of
its station and the machine's speed of its cloud for its holding time. The reward is the admitted value.
"""

from mec_gym.admission.env.observation import observe
from mec_gym.admission.env.state import (
    CLOUDS_BOOKED,
    CLOUDS_CROWDED,
    STATIONS_BOOKED,
    STATIONS_CROWDED,
    Bids,
    State,
    System,
    can_admit,
    cloud_of,
    shares,
)
from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, begin_step
from mec_gym.core.types import Ints

_USUAL_PRICE = 1.0  # of all of a station or cloud of load 1 for a mean holding time, in mean values


@inner
def step(system: System, bids: Bids, state: State, out: Output, actions: Ints, features: bool) -> None:
    """Decide the bid at hand in every running row. Action 0 rejects; 1 + type admits on that machine."""
    for row, action in enumerate(actions):
        if not begin_step(out, row):
            continue
        bid = out.steps[row] - 1
        out.choice[row] = action
        out.offset[row] = _usual_surplus(system, bids, row, bid)
        machine = action - 1
        if action > 0 and can_admit(system, bids, state, row, bid, machine):
            _admit(system, bids, state, row, bid, machine)
            out.reward[row] = bids.value[row, bid]
        else:
            bids.granted[row, bid] = -1
            out.invalid[row] = action > 0
        if features:
            observe(system, bids, state, row, bid + 1, out.observation[row])
        if out.steps[row] == system.decisions[row]:
            out.end[row] = system.ending


@inner
def _admit(system: System, bids: Bids, state: State, row: int, bid: int, machine: int) -> None:
    """Hold the profile's subchannels and compute in every slot of its holding time."""
    _add_pressure(system, bids, state, row, bid, machine)
    station = bids.station[row, bid]
    cloud = cloud_of(system, bids, row, bid)
    arrival = bids.slot[row, bid]
    for slot in range(arrival, arrival + bids.stay[row, bid, machine]):
        state.station_held[row, station, slot] += bids.subchannels[row, bid, machine]
        state.cloud_held[row, cloud, slot] += system.machine_hz[machine]
    bids.granted[row, bid] = machine
    state.value[row] += bids.value[row, bid]
    state.admitted[row] += 1


@inner
def _add_pressure(system: System, bids: Bids, state: State, row: int, bid: int, machine: int) -> None:
    """Update the observed means for a profile that is not yet booked: (u + s)² − u² = s·(2u + s)."""
    station = bids.station[row, bid]
    cloud = cloud_of(system, bids, row, bid)
    radio, compute = shares(system, bids, row, bid, machine)
    on_stations = radio * system.station_load[row, station] / system.station_load.shape[1]
    on_clouds = compute * system.cloud_load[row, cloud] / len(system.cloud_hz)
    arrival = bids.slot[row, bid]
    for slot in range(arrival, arrival + bids.stay[row, bid, machine]):
        radio_used = state.station_held[row, station, slot] / system.subchannels[station]
        compute_used = state.cloud_held[row, cloud, slot] / system.cloud_hz[cloud]
        state.pressure[row, STATIONS_BOOKED, slot] += on_stations
        state.pressure[row, CLOUDS_BOOKED, slot] += on_clouds
        state.pressure[row, STATIONS_CROWDED, slot] += on_stations * (2 * radio_used + radio)
        state.pressure[row, CLOUDS_CROWDED, slot] += on_clouds * (2 * compute_used + compute)


@inner
def _usual_surplus(system: System, bids: Bids, row: int, bid: int) -> float:
    """The bid's value above what its booking usually displaces: luck that no action changes."""
    radio, compute = shares(system, bids, row, bid, bids.machine[row, bid])
    weight = radio * system.station_load[row, bids.station[row, bid]]
    weight += compute * system.cloud_load[row, cloud_of(system, bids, row, bid)]
    displaced = _USUAL_PRICE * system.mean_value * weight * bids.hold[row, bid] / system.mean_hold
    return float(max(bids.value[row, bid] - displaced, 0.0))
