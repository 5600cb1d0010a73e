"""The admission kernel: one step decides one bid."""

from mec_gym.admission.env.observation import observe
from mec_gym.admission.env.state import Bids, State, System, can_admit, cloud_of, shares
from mec_gym.compiled.kernels import inner
from mec_gym.core.buffers import Output, begin_step
from mec_gym.core.types import Ints

_USUAL_PRICE = 1.0  # of all of a station or cloud of load 1 for a mean holding time, in mean values


@inner
def step(system: System, bids: Bids, state: State, out: Output, actions: Ints, features: bool) -> None:
    """Decide the bid at hand in every running row. Action 0 rejects; 1 + type admits on that machine."""
    for row, action in enumerate(actions):
        if begin_step(out, row):
            bid = out.steps[row] - 1
            out.choice[row], out.offset[row] = action, _usual_surplus(system, bids, row, bid)
            if action > 0 and can_admit(system, bids, state, row, bid, action - 1):
                _book(system, bids, state, row, bid, action - 1)
                out.reward[row], bids.granted[row, bid] = bids.value[row, bid], action - 1
            else:
                out.invalid[row], bids.granted[row, bid] = action > 0, -1
            if features:
                observe(system, bids, state, row, bid + 1, out.observation[row])
            if out.steps[row] == system.decisions[row]:
                out.end[row] = system.ending


@inner
def _book(system: System, bids: Bids, state: State, row: int, bid: int, machine: int) -> None:
    station, cloud = bids.station[row, bid], cloud_of(system, bids, row, bid)
    radio, compute = shares(system, bids, row, bid, machine)
    on_stations = radio * system.station_load[row, station] / system.station_load.shape[1]
    on_clouds = compute * system.cloud_load[row, cloud] / len(system.cloud_hz)
    for slot in range(bids.slot[row, bid], bids.slot[row, bid] + bids.stay[row, bid, machine]):
        radio_used = state.station_held[row, station, slot] / system.subchannels[station]
        compute_used = state.cloud_held[row, cloud, slot] / system.cloud_hz[cloud]
        state.pressure[row, 0, slot] += on_stations
        state.pressure[row, 1, slot] += on_clouds
        state.pressure[row, 2, slot] += on_stations * (2 * radio_used + radio)
        state.pressure[row, 3, slot] += on_clouds * (2 * compute_used + compute)
        state.station_held[row, station, slot] += bids.subchannels[row, bid, machine]
        state.cloud_held[row, cloud, slot] += system.machine_hz[machine]
    state.value[row] += bids.value[row, bid]
    state.admitted[row] += 1


@inner
def _usual_surplus(system: System, bids: Bids, row: int, bid: int) -> float:
    """The bid's value above what its booking usually displaces: luck that no action changes."""
    radio, compute = shares(system, bids, row, bid, bids.machine[row, bid])
    weight = radio * system.station_load[row, bids.station[row, bid]]
    weight += compute * system.cloud_load[row, cloud_of(system, bids, row, bid)]
    displaced = _USUAL_PRICE * system.mean_value * weight * bids.hold[row, bid] / system.mean_hold
    return float(max(bids.value[row, bid] - displaced, 0.0))
