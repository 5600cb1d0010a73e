"""The model in plain Python, with a list for each queue. It shares no code with the kernel."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import gymnasium as gym
import numpy as np

ID = "mec_gym/LocalOrEdge-v0"


@dataclass(eq=False)
class Task:
    slot: int
    device: int
    bits: float
    cycles: float
    deadline: int
    action: int
    delay: float = math.nan
    energy_j: float = 0.0


def play_model(scenario, tasks, cpu_hz, servers, server_hz, snr):
    """Fill in each task's delay and energy. `server_hz` and `snr` are functions of the slot."""
    cpu, upload, remote = defaultdict(list), defaultdict(list), defaultdict(list)
    band_hz, power_w = scenario.each("bandwidth_hz"), scenario.each("tx_power_w")
    ghosts = set()
    for slot in range(max(task.slot + task.deadline for task in tasks)):
        for task in tasks:
            if task.slot == slot:
                (upload if task.action else cpu)[task.device].append(task)

        active = {key for key, queue in remote.items() if queue} | ghosts
        sharers = Counter(server for _, server in active)
        for (_, server), queue in remote.items():
            if queue:
                queue[0].cycles -= server_hz(slot)[server] * scenario.slot_s / sharers[server]
                _pop_if_done(queue, slot)

        for device, queue in cpu.items():
            if queue:
                cycles = min(queue[0].cycles, cpu_hz[device] * scenario.slot_s)
                queue[0].cycles -= cycles
                queue[0].energy_j += scenario.each("capacitance")[device] * cpu_hz[device] ** 2 * cycles
                _pop_if_done(queue, slot)

        heads = [
            (queue[0], servers[device][queue[0].action - 1]) for device, queue in upload.items() if queue
        ]
        senders = Counter(server for _, server in heads)
        ghosts = set()
        for task, server in heads:
            rate = scenario.uplink_bps
            if scenario.uplink == "fading":
                share = 1 / senders[server]
                ratio = float(snr(slot)[task.device, task.action - 1])
                rate = share * band_hz[server] * math.log2(1 + ratio / share)
            task.energy_j += power_w[task.device] * min(task.bits / rate, scenario.slot_s)
            task.bits -= rate * scenario.slot_s
            if task.bits <= 0:
                remote[task.device, server].append(upload[task.device].pop(0))
                ghosts.add((task.device, server))

        for queue in (*cpu.values(), *upload.values(), *remote.values()):
            queue[:] = [task for task in queue if slot < task.slot + task.deadline - 1]


def _pop_if_done(queue, slot):
    if queue[0].cycles <= 0:
        task = queue.pop(0)
        task.delay = slot - task.slot + 1


def replay(folder, rows, columns="slot,device,bits,cycles_per_bit", env_id=ID, **fields):
    """Play rows that each end with their action. Return the outcomes, rewards and metrics."""
    path = folder / "tasks.csv"
    path.write_text("\n".join([columns, *(",".join(map(str, row[:-1])) for row in rows)]))
    env = gym.make(env_id, tasks=path, **fields).unwrapped
    actions = np.zeros((env.scenario.slots, env.scenario.devices), int)
    for slot, device, *_, action in rows:
        actions[slot, device] = action
    env.reset(seed=0)
    steps = [env.step(action) for action in actions]
    return env.outcomes(), [step[1] for step in steps], steps[-1][4]["metrics"]
