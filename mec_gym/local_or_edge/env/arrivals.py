"""Where an episode's tasks come from: chance, a workload trace, or a table."""

import numpy as np

from mec_gym.core.conditions import Conditions
from mec_gym.core.types import Ints
from mec_gym.local_or_edge.scenario import LocalOrEdgeScenario
from mec_gym.local_or_edge.task_table import Tasks, read_tasks
from mec_gym.world.arrivals import Arrivals, burst_factors

_NO_DEVICE = -1


class TaskSource:
    """Draws the tasks of an episode, and knows how many they are on average."""

    def __init__(self, scenario: LocalOrEdgeScenario) -> None:
        self.scenario = scenario
        self.arrivals = Arrivals(scenario, scenario.marks())
        self.table = None
        self.longest_deadline = scenario.max_deadline_slots
        self.task_chance = scenario.task_chance
        self.load = scenario.offered_load
        if scenario.tasks is not None:
            table = read_tasks(scenario.tasks, scenario.slots, scenario.devices)
            self.table = table
            self.task_chance = len(table.slot) / (scenario.slots * scenario.devices)
            self.load = float(table.bits @ table.cycles_per_bit) / (scenario.slots * scenario.slot_cycles)
            if table.deadline_slots is not None:
                self.longest_deadline = int(table.deadline_slots.max())

    def draw(self, rng: np.random.Generator, conditions: Conditions | None) -> tuple[Tasks, int]:
        """The tasks, each with its deadline, and how many of a trace's jobs found no free device."""
        scenario = self.scenario
        surplus = 0
        if self.table is not None:
            tasks = self.table
        elif scenario.trace is not None:
            tasks, surplus = self._from_trace(rng, conditions)
        else:
            tasks = self._by_chance(rng, conditions)
        if tasks.deadline_slots is None:
            deadlines = rng.integers(
                scenario.min_deadline_slots, scenario.max_deadline_slots + 1, len(tasks.slot)
            )
            tasks = tasks._replace(deadline_slots=deadlines)
        return tasks, surplus

    def _by_chance(self, rng: np.random.Generator, conditions: Conditions | None) -> Tasks:
        scenario = self.scenario
        chance = np.full(scenario.slots, self.task_chance)
        if scenario.arrivals == "bursty":
            chance *= burst_factors(scenario, rng, scenario.slots)
        if conditions is not None:
            chance *= conditions.arrivals
        slot, device = np.nonzero(rng.random((scenario.slots, scenario.devices)) < chance[:, None])
        bits = rng.uniform(scenario.min_bits, scenario.max_bits, len(slot))
        kind = rng.integers(len(scenario.cycles_per_bit), size=len(slot))
        return Tasks(slot, device, bits, np.array(scenario.cycles_per_bit)[kind])

    def _from_trace(self, rng: np.random.Generator, conditions: Conditions | None) -> tuple[Tasks, int]:
        scenario = self.scenario
        jobs = self.arrivals.draw(rng, scenario.slots, conditions)
        if "user" in jobs.marks:
            wanted = jobs.marks["user"] % scenario.devices
        else:
            wanted = rng.integers(scenario.devices, size=len(jobs.slot))
        device = _one_job_each(rng, jobs.slot, wanted, scenario.devices)
        kept = device != _NO_DEVICE
        tasks = Tasks(jobs.slot[kept], device[kept], jobs.marks["duration_s"][kept], jobs.marks["cpu"][kept])
        return tasks, int(np.count_nonzero(~kept))


def _one_job_each(rng: np.random.Generator, slots: Ints, wanted: Ints, devices: int) -> Ints:
    """Each job's device. A device keeps its first job of a slot, and its others go to random free ones."""
    device = np.full(len(slots), _NO_DEVICE)
    firsts = np.unique(slots * devices + wanted, return_index=True)[1]
    device[firsts] = wanted[firsts]
    for slot in np.unique(slots[device == _NO_DEVICE]):
        start, end = slots.searchsorted([slot, slot + 1])
        of_slot = device[start:end]
        free = rng.permutation(np.setdiff1d(np.arange(devices), of_slot))
        extra = np.flatnonzero(of_slot == _NO_DEVICE)[: len(free)]
        of_slot[extra] = free[: len(extra)]
    return device
