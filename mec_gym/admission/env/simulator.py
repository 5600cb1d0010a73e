"""The vectorised simulator of `Admission-v0` and `Admission-v1`."""

from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import Discrete

from mec_gym.admission.env import dynamics, raw, render, running
from mec_gym.admission.env.episode import Radio, Requests, draw_rates, make_bids
from mec_gym.admission.env.geography import Geography, Network
from mec_gym.admission.env.observation import make_layout, observe
from mec_gym.admission.env.state import State, System, auction_at, new_bids
from mec_gym.admission.env.thresholds import find_thresholds
from mec_gym.admission.problem import AdmissionProblem
from mec_gym.admission.scenario import AdmissionScenario, RequestScenario, RunningScenario
from mec_gym.core.buffers import TERMINATED, TRUNCATED, with_room
from mec_gym.core.conditions import at_slots
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.world.arrivals import Arrivals, holding_slots
from mec_gym.world.bookings import first_after
from mec_gym.world.fading import slot_correlation

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_USUAL_SUBCHANNELS = 3.0  # of a request, bid or not; it scales the stations' nominal load


class AdmissionSimulator(Simulator[AdmissionScenario | RunningScenario]):
    """Users bid for subchannels and a virtual machine, and hold them for a known time if admitted.

    Action: `Discrete(1 + machine types)`. Reward: the admitted bid's value. The episode is truncated after
    the last slot's last bid; a static one terminates.
    """

    state: State

    def __init__(self, scenario: AdmissionScenario | RunningScenario, num_envs: int) -> None:
        machines = len(scenario.machine_hz)
        self.raw = scenario.observation == "raw"
        layout = raw.make_layout(scenario) if self.raw else make_layout(machines, scenario.window)
        super().__init__(scenario, num_envs, layout, Discrete(1 + machines))
        self.arrivals = Arrivals(scenario, scenario.marks())
        self.geography = Geography(scenario)
        self.thresholds = find_thresholds(scenario)
        fields = {**dict(scenario), "correlation": slot_correlation(scenario)}
        fields |= {name: scenario.each(name) for name in ("subchannel_hz", "tx_power_w")}
        self.radio = Radio._make(fields[name] for name in Radio._fields)
        self.bids = new_bids(num_envs, machines, scenario.clouds if self.disturbed else 0)
        self.counts = np.zeros((num_envs, 3))  # requests; those met locally; those that bid
        self.system = _new_system(scenario, num_envs)
        self.state = _new_state(scenario, num_envs)
        in_system = scenario.users if scenario.static else scenario.jobs_per_slot * scenario.mean_hold_slots
        per_user = in_system / scenario.users
        self._user_radio_load = per_user * _USUAL_SUBCHANNELS / self.system.subchannels
        self._user_cloud_load = per_user * self.system.machine_hz.mean() / self.system.cloud_hz

    def draw(self, row: int, rng: np.random.Generator) -> None:
        system = self.system
        local = self.thresholds.local.ravel()
        network = self.geography.draw(rng)
        self._set_network(row, network)
        requests = self._draw_requests(network, rng)
        self.bids = with_room(self.bids, len(requests.slot) + 2)
        rate_bps = self.thresholds.rate_bps.reshape(len(local), -1)
        count = make_bids(system, self.bids, row, requests, local, rate_bps)
        self.counts[row] = len(requests.slot), np.count_nonzero(local[requests.kind]), count
        if self.conditions is not None:
            slot = self.bids.slot[row, : system.decisions[row] + 1]
            self.bids.cloud_hz[row, : len(slot)] = at_slots(self.conditions.capacity, slot) * system.cloud_hz
        for array in self.state:
            array[row] = 0
        if isinstance(self.scenario, RunningScenario):
            running.set_stays(self.scenario, self.thresholds, system, self.bids, row)
        if self.raw:
            raw.observe(system, self.bids, self.state, self.out, row, row + 1)
        else:
            observe(system, self.bids, self.state, row, 0, self.out.observation[row])

    def _set_network(self, row: int, network: Network) -> None:
        """Store which cloud each station joins, and the load that their users can be expected to offer."""
        station_users = np.bincount(network.user_station, minlength=self.scenario.stations)
        cloud_users = np.bincount(network.station_cloud, station_users, self.scenario.clouds)
        self.system.station_cloud[row] = network.station_cloud
        self.system.station_load[row] = station_users * self._user_radio_load
        self.system.cloud_load[row] = cloud_users * self._user_cloud_load

    def _draw_requests(self, network: Network, rng: np.random.Generator) -> Requests:
        scenario = self.scenario
        if scenario.static:
            slot = np.zeros(scenario.users, np.int64)
            marks: dict[str, Array] = {
                "user": np.arange(scenario.users),
                "duration_s": np.ones(scenario.users),
            }
        else:
            slot, marks = self.arrivals.draw(rng, scenario.slots, self.conditions)
        count = len(slot)
        user = marks["user"] % scenario.users if "user" in marks else rng.integers(scenario.users, size=count)
        if isinstance(scenario, RunningScenario):
            hold = np.ones(count, np.int64)  # until the profiles are known
        elif "duration_s" in marks:
            hold = marks["duration_s"].astype(np.int64)
        else:
            hold = holding_slots(rng, scenario.hold_slots, scenario.max_hold_slots, count)
        graphs, devices, sizes, deadlines = self.thresholds.local.shape
        graph = rng.integers(graphs, size=count)
        device = rng.integers(devices, size=scenario.users)[user]
        size = marks["cpu"].astype(np.int64) - 1 if "cpu" in marks else 0
        deadline = rng.integers(deadlines, size=count)
        kind = ((graph * devices + device) * sizes + size) * deadlines + deadline
        value = rng.integers(scenario.min_value, scenario.max_value + 1, count)
        factor = None if self.conditions is None else self.conditions.gain[slot, user, 0]
        rate_bps = draw_rates(rng, self.radio, network, slot, user, factor)
        return Requests(slot, network.user_station[user], hold, value, kind, rate_bps)

    def advance(self, actions: Ints) -> None:
        dynamics.step(self.system, self.bids, self.state, self.out, actions, self.observing and not self.raw)
        if self.observing and self.raw:
            raw.observe(self.system, self.bids, self.state, self.out, 0, self.num_envs)

    def step_after(self, slots: int) -> Ints:
        return first_after(self.bids.slot, self.out.steps, self.system.decisions, slots)

    def metrics(self, rows: Ints) -> dict[str, Floats]:
        scenario = self.scenario
        state = self.state
        arrived, local, bids = self.counts[rows].T
        unreachable = arrived - local - bids
        admitted = state.admitted[rows].astype(np.float64)
        compute = state.cloud_held[rows, :, : scenario.slots].mean(axis=2).sum(axis=1)
        subchannels = state.station_held[rows, :, : scenario.slots].mean(axis=(1, 2))
        return {
            "score": state.value[rows],
            "admitted_share": admitted / np.maximum(bids, 1),
            "utilisation": compute / self.system.cloud_hz.sum(),
            "subchannel_utilisation": subchannels / self.system.subchannels.mean(),
            "arrived": arrived,
            "served": admitted,
            "rejected": bids - admitted,
            "local": local,
            "unreachable_rate": unreachable / np.maximum(arrived, 1),
            "unreachable": unreachable,
        }

    def problem(self, row: int) -> AdmissionProblem:
        return AdmissionProblem(*auction_at(self.system, self.bids, self.state, row, self.out.steps[row]))

    def describe(self, row: int) -> str:
        return render.describe(render.look(self.system, self.bids, self.state, self.out, row))

    def picture(self, row: int, figure: "FigureBase") -> None:
        render.picture(render.look(self.system, self.bids, self.state, self.out, row), figure)

    def bound(self, row: int) -> float:
        from mec_gym.admission.env.bound import hindsight_bound

        return hindsight_bound(self.system, self.bids, row, isinstance(self.scenario, RunningScenario))


def _new_system(scenario: RequestScenario, num_envs: int) -> System:
    return System(
        station_cloud=np.zeros((num_envs, scenario.stations), np.int64),
        station_load=np.zeros((num_envs, scenario.stations)),
        cloud_load=np.zeros((num_envs, scenario.clouds)),
        decisions=np.zeros(num_envs, np.int64),
        cloud_hz=np.array(scenario.cloud_capacities()),
        machine_hz=np.array(scenario.machine_hz),
        subchannels=scenario.each("subchannels"),
        load=scenario.offered_load,
        mean_value=(scenario.min_value + scenario.max_value) / 2,
        mean_hold=1.0 if scenario.static else scenario.mean_hold_slots,
        max_hold=scenario.longest_hold,
        slots=scenario.slots,
        window=scenario.window,
        ending=TERMINATED if scenario.static else TRUNCATED,
        disturbed=scenario.is_disturbed(),
    )


def _new_state(scenario: RequestScenario, num_envs: int) -> State:
    horizon = scenario.slots + 1 + scenario.longest_hold
    return State(
        station_held=np.zeros((num_envs, scenario.stations, horizon)),
        cloud_held=np.zeros((num_envs, scenario.clouds, horizon)),
        pressure=np.zeros((num_envs, 4, horizon)),
        value=np.zeros(num_envs),
        admitted=np.zeros(num_envs, np.int64),
    )
