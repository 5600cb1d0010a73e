"""From an episode's random numbers to its harvest and its jobs."""

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Floats, Ints
from mec_gym.ofdma.deadline.state import Jobs, System


@inner
def fill_harvest(system: System, uniform: Floats, harvest_j: Floats) -> None:
    """A source turns on and off by `uniform[0]`, and while on gives 0.5 + `uniform[1]` times its mean."""
    slots, devices = harvest_j.shape
    for device in range(devices):
        on, mean_j = False, system.harvest_w[device] * system.slot_s
        for slot in range(slots):
            on ^= uniform[0, slot, device] < (system.harvest_switch if slot else 0.5)
            harvest_j[slot, device] = on * (0.5 + uniform[1, slot, device]) * mean_j


@inner
def fill_jobs(
    system: System, jobs: Jobs, row: int, slot: Ints, device: Floats, deadline: Array, size: Floats
) -> None:
    """A job's `device` and its `deadline` in slots are rounded down, and its `size` is in mean jobs."""
    for job in range(len(slot)):
        jobs.slot[row, job], jobs.device[row, job] = slot[job], int(device[job])
        jobs.due[row, job] = min(slot[job] + int(deadline[job]), system.slots) - 1
        jobs.cycles[row, job] = system.job_cycles * size[job]
    jobs.slot[row, len(slot)] = system.slots + 1
