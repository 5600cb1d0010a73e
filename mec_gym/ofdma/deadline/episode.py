"""From an episode's random numbers to its harvest and its jobs."""

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.ofdma.deadline.state import Jobs, System


@inner
def fill_harvest(system: System, uniform: Floats, harvest_j: Floats) -> None:
    """A source turns on and off by `uniform[0]`, and while on gives 0.5 + `uniform[1]` times its mean."""
    slots, devices = harvest_j.shape
    for device in range(devices):
        mean_j = system.harvest_w[device] * system.slot_s
        on = uniform[0, 0, device] < 0.5
        for slot in range(slots):
            if slot > 0 and uniform[0, slot, device] < system.harvest_switch:
                on = not on
            harvest_j[slot, device] = (0.5 + uniform[1, slot, device]) * mean_j if on else 0.0


@inner
def fill_jobs(
    system: System, jobs: Jobs, row: int, slot: Ints, device: Floats, deadline: Array, size: Floats
) -> None:
    """A job's `device` and its `deadline` in slots are rounded down, and its `size` is in mean jobs."""
    for job in range(len(slot)):
        jobs.slot[row, job] = slot[job]
        jobs.device[row, job] = int(device[job])
        jobs.due[row, job] = min(slot[job] + int(deadline[job]), system.slots) - 1
        jobs.cycles[row, job] = system.job_cycles * size[job]
    jobs.slot[row, len(slot)] = system.slots + 1
