"""The OFDMA setting's record."""

import dataclasses
from typing import Any

from mec_gym.core.policies import RANDOM
from mec_gym.core.records import (
    POWER_ONLY,
    EnvRecord,
    Metric,
    PolicyRecord,
    ProblemRecord,
    Setting,
    summary_of,
)
from mec_gym.ofdma.allocators.methods import METHODS
from mec_gym.ofdma.benchmarks import benchmarks
from mec_gym.ofdma.deadline.scenario import DeadlineScenario
from mec_gym.ofdma.deadline.simulator import DeadlineSimulator
from mec_gym.ofdma.env.simulator import OFDMAQueueSimulator, OFDMASimulator
from mec_gym.ofdma.policies import deadlines, rules
from mec_gym.ofdma.problem import OFDMAProblem
from mec_gym.ofdma.scenario import OFDMAQueueScenario, OFDMAScenario

_OWNERS = ("subcarriers", "direct")  # the controls that can express any choice of owners


def _heuristic(build: Any, controls: tuple[str, ...] = (), method: str | None = None) -> PolicyRecord:
    summary = summary_of(build if method is None else METHODS[method])
    return PolicyRecord(build, summary, "heuristic", controls, reads_observation=False)


def _decentralised(build: Any, controls: tuple[str, ...] = ()) -> PolicyRecord:
    return dataclasses.replace(_heuristic(build, controls), apart=True)


WATERFILLING = dataclasses.replace(_heuristic(rules.waterfilling, method="waterfilling"), kind="allocator")
SIMPLE = {
    "max-gain": _heuristic(rules.max_gain, _OWNERS, "max-gain"),
    "round-robin": _heuristic(rules.round_robin, _OWNERS, "round-robin"),
    "local-only": dataclasses.replace(_heuristic(rules.local_only, ("direct",), "local-only"), apart=True),
    "random": RANDOM,
    "claim": _heuristic(rules.claim, _OWNERS),
    "own-best": _decentralised(rules.own_best, ("direct",)),
}
INNER = {"subcarriers": POWER_ONLY, "weights": "waterfilling"}
METRICS = {
    "capacity_ghz": Metric("capacity (GHz)"),
    "jain_index": Metric("Jain's index"),
    "shortfall_mhz": Metric("shortfall (MHz)"),
    "energy_j": Metric("energy (J)"),
}
OFDMA = EnvRecord(
    id="mec_gym/OFDMA-v0",
    summary="Share fading subcarriers, power and a server for the most processing capacity.",
    scenario=OFDMAScenario,
    simulator=OFDMASimulator,
    score="utility over its ceiling",
    higher_is_better=True,
    bound="time-sharing relaxation",
    policies={"waterfilling": WATERFILLING, **SIMPLE},
    allocator="waterfilling",
    strong="claim",
    metrics=METRICS,
    inner_allocators=INNER,
)

OFDMA_QUEUE = EnvRecord(
    id="mec_gym/OFDMAQueue-v0",
    summary="The same capacity drains a queue on each device; keep the delay low.",
    scenario=OFDMAQueueScenario,
    simulator=OFDMAQueueSimulator,
    score="mean wait before service (s)",
    higher_is_better=False,
    bound="no contention",
    policies={
        "waterfilling": WATERFILLING,
        "max-weight": _heuristic(rules.max_weight),
        "tuned-weight": _heuristic(rules.tuned_weight),
        **SIMPLE,
        "skip-empty": _heuristic(rules.skip_empty),
    },
    allocator="waterfilling",
    strong="tuned-weight",
    metrics={
        "whole_delay_s": Metric("whole delay (s)"),
        **METRICS,
        "overflow_rate": Metric("overflow", percent=True),
    },
    inner_allocators=INNER,
    horizon=5,
)


OFDMA_DEADLINE = EnvRecord(
    id="mec_gym/OFDMADeadline-v0",
    summary="Jobs expire and batteries run low; miss as few jobs as possible.",
    scenario=DeadlineScenario,
    simulator=DeadlineSimulator,
    score="missed jobs and priced energy per job",
    higher_is_better=False,
    bound="uncontended, divisible jobs",
    policies={
        "waterfilling": dataclasses.replace(_decentralised(deadlines.waterfilling), kind="allocator"),
        "constant": _decentralised(deadlines.constant),
        "just-in-time": _heuristic(deadlines.just_in_time),
        "lyapunov": _decentralised(deadlines.lyapunov),
        "deadline-price": _decentralised(deadlines.deadline_price),
        "local-only": _decentralised(deadlines.local_only, ("direct",)),
        "offload-only": _heuristic(deadlines.offload_only, ("direct",)),
        "random": RANDOM,
    },
    allocator="waterfilling",
    strong="deadline-price",
    metrics={
        "missed_rate": Metric("missed", percent=True),
        "worst_missed_rate": Metric("worst device", percent=True),
        "delay_s": Metric("delay (s)"),
        "p95_delay_s": Metric("95th percentile (s)"),
        "job_energy_mj": Metric("mJ per job"),
        "spilled_rate": Metric("harvest lost", percent=True),
    },
    inner_allocators={"budgets": "waterfilling"},
    seat_controls=("budgets", "direct"),
    horizon=40,
)

SETTING = Setting([OFDMA, OFDMA_QUEUE, OFDMA_DEADLINE], [ProblemRecord(OFDMAProblem, METHODS)], benchmarks)
