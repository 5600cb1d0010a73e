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
from mec_gym.core.tunable import Tunable
from mec_gym.heuristics.stock import heuristic, with_stock
from mec_gym.ofdma.allocators.answers import checked
from mec_gym.ofdma.allocators.methods import METHODS
from mec_gym.ofdma.benchmarks import benchmarks
from mec_gym.ofdma.deadline.scenario import DeadlineScenario
from mec_gym.ofdma.deadline.simulator import DeadlineSimulator
from mec_gym.ofdma.env.simulator import OFDMAQueueSimulator, OFDMASimulator
from mec_gym.ofdma.policies import allocators, deadlines, exchange, rules
from mec_gym.ofdma.problem import OFDMAProblem
from mec_gym.ofdma.scenario import OFDMAQueueScenario, OFDMAScenario

_OWNERS = ("subcarriers", "direct")  # the controls that can express any choice of owners
_DIRECT = ("direct",)


def _heuristic(build: Any, controls: tuple[str, ...] = (), method: str | None = None) -> PolicyRecord:
    summary = summary_of(build if method is None else METHODS[method])
    return PolicyRecord(build, summary, "heuristic", controls, reads_observation=False)


def _tuned(rule: Any, tunable: Tunable, controls: tuple[str, ...] = (), apart: bool = False) -> PolicyRecord:
    return heuristic(tunable, summary_of(rule), controls=controls, apart=apart)


WATERFILLING = dataclasses.replace(_heuristic(rules.waterfilling, method="waterfilling"), kind="allocator")
SIMPLE = {
    "max-gain": _heuristic(rules.max_gain, _OWNERS, "max-gain"),
    "round-robin": _heuristic(rules.round_robin, _OWNERS, "round-robin"),
    "local-only": dataclasses.replace(_heuristic(rules.local_only, _DIRECT, "local-only"), apart=True),
    "random": RANDOM,
    "claim": _tuned(rules.claim, rules.CLAIM, _OWNERS),
    "own-best": _tuned(rules.own_best, rules.OWN_BEST, _DIRECT, apart=True),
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
    policies={
        "waterfilling": WATERFILLING,
        **SIMPLE,
        "exchange": _tuned(exchange.exchange, exchange.EXCHANGE, _OWNERS),
    },
    allocator="waterfilling",
    strong="exchange",
    metrics=METRICS,
    inner_allocators=INNER,
    problem="ofdma",
    allocator_policy=allocators.cell_policy,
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
        "tuned-weight": _tuned(rules.tuned_weight, rules.TUNED_WEIGHT),
        **SIMPLE,
        "claim": _tuned(rules.claim, rules.QUEUE_CLAIM, _OWNERS),
        "own-best": _tuned(rules.own_best, rules.QUEUE_OWN_BEST, _DIRECT, apart=True),
        "skip-empty": _heuristic(rules.skip_empty),
        "exchange": _tuned(exchange.queue_exchange, exchange.QUEUE_EXCHANGE, _OWNERS),
    },
    allocator="waterfilling",
    strong="exchange",
    metrics={
        "whole_delay_s": Metric("whole delay (s)"),
        **METRICS,
        "overflow_rate": Metric("overflow", percent=True),
    },
    inner_allocators=INNER,
    horizon=5,
    problem="ofdma",
    allocator_policy=allocators.cell_policy,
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
        "waterfilling": dataclasses.replace(_heuristic(deadlines.waterfilling), kind="allocator", apart=True),
        "constant": _tuned(deadlines.constant, deadlines.CONSTANT, apart=True),
        "constant-action": _tuned(deadlines.constant_action, deadlines.CONSTANT_ACTION, apart=True),
        "just-in-time": _tuned(deadlines.just_in_time, deadlines.JUST_IN_TIME),
        "lyapunov": _tuned(deadlines.lyapunov, deadlines.BACKLOG_PRICING, apart=True),
        "deadline-price": _tuned(deadlines.deadline_price, deadlines.DEADLINE_PRICING, apart=True),
        "local-only": _tuned(deadlines.local_only, deadlines.LOCAL_ONLY, _DIRECT, apart=True),
        "offload-only": _tuned(deadlines.offload_only, deadlines.OFFLOAD_ONLY, _DIRECT),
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
    score_is_share=True,
    problem="ofdma",
    allocator_policy=allocators.deadline_policy,
)

SETTING = Setting(
    [with_stock(env) for env in (OFDMA, OFDMA_QUEUE, OFDMA_DEADLINE)],
    [ProblemRecord(OFDMAProblem, METHODS, checked)],
    benchmarks,
)
