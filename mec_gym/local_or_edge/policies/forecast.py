"""What a new task can expect of each option, if the channel and the crowd stay as they are."""

from typing import Any, NamedTuple

from mec_gym.compiled.kernels import inner
from mec_gym.local_or_edge.env.state import Episode, State, System, Task, at, cycles_of, rate_bps, whole_slots
from mec_gym.local_or_edge.env.survey import Survey, other_senders, other_sharers


class Forecast(NamedTuple):
    """Times are in slots."""

    delay: float
    joules: float
    wait: float  # for the device's own CPU or radio
    held: float  # for which the task then holds that
    band_slots: float  # that the task needs of a whole band
    server_slots: float  # that it needs of a whole server
    senders: float  # other devices on that band
    sharers: float  # other devices on that server
    backlog: float  # the slots of all the work that the server has, or that is on its way to it


@inner
def on_cpu(system: System, episode: Episode, survey: Survey, task: Task) -> Forecast:
    """This one is exact."""
    row, _, device = task
    cycles = cycles_of(episode, task)
    wait = survey.cpu_slots[device]
    held = max(whole_slots(cycles, episode.cpu_hz[row, device] * system.slot_s), 1.0)
    return Forecast(
        delay=wait + held,
        joules=cycles * episode.cycle_j[row, device],
        wait=wait,
        held=held,
        band_slots=0.0,
        server_slots=0.0,
        senders=0.0,
        sharers=0.0,
        backlog=0.0,
    )


@inner
def on_server(
    system: System, episode: Episode, state: State, survey: Survey, task: Task, link: int, constants: Any
) -> Forecast:
    """The task waits for the radio, is sent, waits for its device's earlier work there, and is run."""
    row, slot, device = task
    server = episode.server[row, device, link]
    senders = other_senders(episode, state, survey, row, device, link)
    sharers = other_sharers(episode, state, survey, row, device, link)

    wait = 0.0
    for earlier, bits in enumerate(survey.unsent_bits[device]):
        if bits > 0:
            crowd = other_senders(episode, state, survey, row, device, earlier)
            wait += whole_slots(bits, _slot_bits(system, episode, task, earlier, crowd, constants))
    wait = min(wait, survey.upload_deadline[device])
    slot_bits = _slot_bits(system, episode, task, link, senders, constants)
    upload = max(whole_slots(episode.bits[task], slot_bits), 1.0)

    whole_server = max(episode.server_hz[row, at(episode.server_hz, slot), server] * system.slot_s, 1e-9)
    share = whole_server / (1 + constants.staying_sharers * sharers + constants.coming_sharers * senders)
    cycles = cycles_of(episode, task)
    start = max(wait + upload, whole_slots(survey.own_cycles[device, link], share))
    return Forecast(
        delay=start + max(whole_slots(cycles, share), 1.0),
        joules=system.tx_power_w[device] * system.slot_s * episode.bits[task] / slot_bits,
        wait=wait,
        held=upload,
        band_slots=episode.bits[task] / slot_bits / (1 + senders) if system.shared_band else 0.0,
        server_slots=cycles / whole_server,
        senders=senders,
        sharers=sharers,
        backlog=survey.backlog[server] / whole_server,
    )


@inner
def _slot_bits(
    system: System, episode: Episode, task: Task, link: int, senders: float, constants: Any
) -> float:
    """What a link carries in a slot beside `senders` others."""
    row, slot, device = task
    reported = episode.reported_snr[row, at(episode.reported_snr, slot), device, link]
    mean = episode.mean_snr[row, at(episode.mean_snr, slot), device, link]
    snr = (1 - constants.mean_channel) * reported + constants.mean_channel * mean
    return rate_bps(system, episode.server[row, device, link], snr, 1 + senders) * system.slot_s
