"""For each setting: what its raw observation says under the documented scales, beside the truth."""

import numpy as np


def named(layout, observation):
    """Each part as a mapping of its features."""
    parts = layout.split(observation.astype(float))
    return {
        name: dict(zip(layout[name].features, np.moveaxis(parts[name], -1, 0), strict=True)) for name in parts
    }


def offload(parts, scenario, simulator):
    problem, tasks, task = simulator.problem(0), simulator.tasks, simulator.out.steps[0]
    cost, waiting = 0.2 * scenario.reject_cost, parts["waiting"]["present"] > 0

    def batch(name):
        return np.append(parts["task"][name], parts["waiting"][name][waiting])

    in_range = np.vstack([parts["ap"]["in_range"], parts["waiting_link"]["present"][waiting]]) > 0
    for name in ("delay", "energy"):
        table = cost * np.vstack([parts["ap"][name], parts["waiting_link"][name][waiting]])
        yield name, table[in_range], getattr(problem, name)[in_range]
    yield "range", in_range, np.isfinite(problem.delay)
    yield "user", np.append(0, parts["waiting"]["next_user"][waiting].cumsum()), problem.user
    yield "demand", batch("demand") * scenario.max_demand, problem.demand.reshape(len(problem.user), -1)[:, 0]
    yield "hold", batch("hold") * scenario.hold_slots, tasks.hold[0, task : task + len(problem.user)]
    yield "access", cost * parts["path"]["access_cost"], problem.access_cost
    yield "connections", 4 * parts["ap"]["free"], problem.ap_slots
    yield "compute", 4 * scenario.max_demand * parts["server"]["free"] + 1, problem.server_capacity + 1
    for node, unit, held in (("ap", 4, "ap_held"), ("server", 4 * scenario.max_demand, "server_held")):
        booked = parts[f"{node}_booked"]["share"] * unit * np.exp(parts[node]["log_size"])[:, None]
        yield held, *_ahead(booked, getattr(simulator.state, held)[0].T, slot_of(simulator))
    for name in ("user_spent", "slot_worst"):
        yield name, 2 * cost * parts["task"][name], getattr(simulator.state, name)[0]


def _ahead(booked, held, slot):
    """All that is booked from `slot` on, however far."""
    return np.pad(booked, ((0, 0), (0, held.shape[1] - slot - booked.shape[1]))), held[:, slot:]


def admission(parts, scenario, simulator):
    problem, bids, bid = simulator.problem(0), simulator.bids, simulator.out.steps[0]
    waiting, mean_value = parts["waiting"]["present"] > 0, (scenario.min_value + scenario.max_value) / 2
    subchannels, cloud_hz = (
        16 * np.exp(parts["station"]["log_size"]),
        1e11 * np.exp(parts["cloud"]["log_size"]),
    )
    station = np.vstack([parts["station"]["own"], parts["waiting_station"]["present"][waiting]]).argmax(
        axis=1
    )
    wiring, batch = parts["wiring"]["present"].argmax(axis=1), slice(bid, bid + len(station))

    def profiles(name):
        return np.vstack([parts["machine"][name], parts["waiting_machine"][name][waiting]])

    offered = profiles("present") > 0
    radio, compute = (np.exp(profiles(f"log_{node}_share")) / 4 for node in ("station", "cloud"))
    asked = np.arange(len(station)), np.where(offered, radio + compute, np.inf).round(5).argmin(axis=1)
    value = np.append(parts["bid"]["log_value"], parts["waiting"]["log_value"][waiting])
    yield "value", mean_value * np.exp(value), problem.value
    yield "station", station, problem.station
    yield "wiring", wiring, problem.station_cloud
    yield "profiles", offered * radio * subchannels[station, None], bids.subchannels[0, batch]
    yield "subchannels", radio[asked] * subchannels[station], problem.subchannels
    yield "cpu", compute[asked] * cloud_hz[wiring[station]], problem.cpu
    yield (
        "stay",
        (np.exp(profiles("log_hold")) * scenario.mean_hold_slots)[offered],
        bids.stay[0, batch][offered],
    )
    for node, size, free in (
        ("station", subchannels, "station_subchannels"),
        ("cloud", cloud_hz, "cloud_cpu"),
    ):
        booked = parts[f"{node}_booked"]["share"] * size[:, None]
        yield free, size - booked[:, 0], getattr(problem, free)
        yield node, *_ahead(booked, getattr(simulator.state, f"{node}_held")[0], slot_of(simulator))


def _servers(parts, scenario, problem, seated):
    def resources(part):
        return scenario.mean_demand * np.exp(np.column_stack([part["log_cpu"], part["log_memory"]]))

    yield "capacity", 16 * resources(parts["server"]), problem.capacity
    yield "server_ap", parts["behind"]["present"].argmax(axis=1), problem.server_ap
    yield "demand", resources(parts["user"])[seated], problem.demand


def multi_ap(parts, scenario, simulator):
    seated, state = parts["user"]["present"] > 0, simulator.state
    yield "seats", seated, state.seated[0] > 0
    yield (
        "queue",
        scenario.users * np.expm1(parts["system"]["log_queue"]),
        state.counts[0, 0] - state.counts[0, 1],
    )
    if seated.any():
        problem, link = simulator.problem(0), parts["link"]
        yield from _servers(parts, scenario, problem, seated)
        yield (
            "links",
            (link["present"] * 16 * np.exp(link["log_tasks"]))[seated],
            1 / problem.bandwidth_demand,
        )
    if "work_left" in parts["user"]:
        yield (
            "work",
            scenario.work_slots * np.exp(parts["user"]["log_work_left"])[seated],
            state.left[0, seated],
        )


def mobile(parts, scenario, simulator):
    problem, link, state = simulator.problem(0), parts["link"], simulator.state
    yield from _servers(parts, scenario, problem, slice(None))
    yield "links", 16 * np.exp(link["log_tasks"]), 1 / problem.bandwidth_demand
    yield "site", np.where(parts["user"]["attached"], link["joined"].argmax(axis=1), -1), state.site[0]
    yield "migration", parts["user"]["migrating"] * scenario.migration_s, state.migrating_s[0]


def _cell(parts, problem, unit_hz, snr_unit):
    device = parts["device"]
    power_w = 10 ** device["log10_power_w"]
    snr = np.maximum(problem.gain * power_w[:, None], snr_unit * np.exp(-10))  # the space's lower limit
    yield "snr", snr_unit * np.exp(parts["link"]["log_snr"]), snr
    yield "capacitance", power_w / (unit_hz * np.exp(device["log_budget_speed"])) ** 2, problem.capacitance
    yield "max_cpu_hz", unit_hz * np.exp(device["log_top_speed"]), problem.max_cpu_hz
    bit_hz = unit_hz * np.exp(device["log_nat_speed"]) / snr_unit * np.log(2)
    yield "cycles_per_bit × bandwidth", bit_hz, problem.cycles_per_bit * problem.bandwidth_hz


def ofdma(parts, scenario, simulator):
    problem, unit_hz, device = simulator.problem(0), scenario.ceiling_hz / scenario.devices, parts["device"]
    yield from _cell(parts, problem, unit_hz, 1.0)
    yield "power", 10 ** device["log10_power_w"], problem.power_w
    yield "server", parts["system"]["server"] * scenario.ceiling_hz, problem.server_hz
    yield "backlog", np.expm1(device["backlog"]) * 0.1 * unit_hz * scenario.slot_s, simulator.state.backlog[0]


def deadline(parts, scenario, simulator):
    problem, state, device = simulator.problem(0), simulator.state, parts["device"]
    unit_hz, power_w = scenario.job_cycles / scenario.slot_s, 10 ** device["log10_power_w"]
    work, slots = (
        np.column_stack([parts["queue"][f"{n}_{k}"] for k in range(16)]) for n in ("work", "slots_left")
    )
    battery_j, queued = np.expm1(device["stored"]) * power_w * scenario.slot_s, work > 0
    yield from _cell(parts, problem, unit_hz, 0.1)
    yield "server", np.expm1(parts["system"]["server"]) * unit_hz * scenario.devices, problem.server_hz
    yield "battery", battery_j, state.battery_j[0]
    yield "power", np.minimum(power_w, battery_j / scenario.slot_s) * queued[:, 0], problem.power_w
    yield "queued", queued.sum(axis=1), state.queued[0]
    yield "work", work[queued] * scenario.job_cycles, state.left[0][queued]
    yield "due", 10 * slots[queued] + simulator.out.steps[0] - 1, simulator.jobs.due[0, state.job[0]][queued]


def local_or_edge(parts, scenario, simulator):
    episode, state, slot = simulator.episode, simulator.state, simulator.out.steps[0]
    device, option = ({name: np.expm1(x) for name, x in parts[part].items()} for part in ("device", "option"))
    server = {name: values[:, 1:] for name, values in option.items()}
    cycles = episode.bits[0] * episode.cycles_per_bit[0]
    speed, rate = 1e9 * option["speed"], 3e6 * server["rate"]
    queue, chosen, left = state.queue[0, ..., None], state.option[0, ..., None], state.left[0, ..., None]
    options = np.arange(1 + scenario.servers)
    queued = (queue != -2) & (chosen == options)
    unsent, at_server = (queued & (queue == -1))[..., 1:], queue == options[1:]
    yield "bits", 3e6 * device["bits"], episode.bits[0, slot]
    yield "cycles", 2 * option["task_work"] * speed, cycles[slot, :, None].repeat(len(options), axis=1)
    yield "deadline", 2 * device["deadline"], episode.deadline[0, slot]
    yield "cpu", speed[:, 0] / scenario.slot_s, episode.cpu_hz[0]
    yield "servers", speed[0, 1:] / scenario.slot_s, scenario.server_hz
    yield "rate", rate, 1e6 * np.log2(1 + episode.reported_snr[0, slot])
    yield "tasks", option["own_tasks"], queued.sum(axis=0)
    slots_left = episode.deadline[0] + np.arange(scenario.slots + 1)[:, None] - slot
    yield "deadlines", 2 * option["own_deadline"], (queued * slots_left[..., None]).max(axis=0)
    yield "unsent", 3e6 * server["unsent_bits"], (left * unsent).sum(axis=0)
    own = (left * at_server + cycles[..., None] * unsent).sum(axis=0)
    yield "own work", 2 * server["own_work"] * speed[:, 1:], own
    yield "others' work", 2 * server["others_work"] * speed[:, 1:], own.sum(axis=0) - own


def of(env_id):
    if "LocalOrEdge" in env_id:
        return local_or_edge
    kinds = {"Offload": offload, "Admission": admission, "Mobile": mobile, "MultiAP": multi_ap}
    return next(
        rebuild for word, rebuild in {**kinds, "Deadline": deadline, "": ofdma}.items() if word in env_id
    )


def slot_of(simulator):
    """The slot of the next decision."""
    listed, step = (
        getattr(simulator, "tasks", None) or getattr(simulator, "bids", None),
        simulator.out.steps[0],
    )
    return listed.slot[0, step] if isinstance(listed, tuple) else step


def graft_future(simulator, other, present):
    """Replace all that happens after the slot `present` with what happens then in another episode."""
    for name in ("tasks", "bids", "users", "jobs"):
        if isinstance(own := getattr(simulator, name, None), tuple):
            theirs = getattr(other, name)
            kept, taken = (int((one.slot[0] > present).argmax()) for one in (own, theirs))
            joined = [np.hstack([a[:, :kept], b[:, taken:]]) for a, b in zip(own, theirs, strict=True)]
            setattr(simulator, name, grafted := own._make(joined))
            if name == "tasks":
                grafted.slot_end[:, kept:] += kept - taken
            if name in ("tasks", "bids"):
                simulator.system.decisions[0] = other.system.decisions[0] + kept - taken
    for name in ("gain", "arriving", "harvest_j", "position_m", "snr"):
        if hasattr(getattr(simulator, "episode", None), name):
            getattr(simulator.episode, name)[:, present + 1 :] = getattr(other.episode, name)[
                :, present + 1 :
            ]
    if hasattr(simulator, "outcomes"):
        for name in ("deadline", "bits", "cycles_per_bit", "reported_snr", "server_hz"):
            getattr(simulator.episode, name)[:, present + 1 :] = getattr(other.episode, name)[
                :, present + 1 :
            ]
    if hasattr(getattr(simulator, "system", None), "expected"):
        simulator.system.expected[:, present + 1 :] = other.system.expected[:, present + 1 :]
