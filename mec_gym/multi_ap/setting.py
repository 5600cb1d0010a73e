"""The multi-AP setting's record."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, Metric, PolicyRecord, ProblemRecord, Setting, summary_of
from mec_gym.heuristics.stock import heuristic, with_stock
from mec_gym.multi_ap.allocators.methods import METHODS, checked
from mec_gym.multi_ap.benchmarks import benchmarks
from mec_gym.multi_ap.env.simulator import MultiAPSimulator
from mec_gym.multi_ap.mobile.scenario import MobileScenario
from mec_gym.multi_ap.mobile.simulator import MobileSimulator
from mec_gym.multi_ap.policies import crowding, handover, look_ahead, rules
from mec_gym.multi_ap.problem import MultiAPProblem
from mec_gym.multi_ap.scenario import MultiAPJobsScenario, MultiAPScenario

ALLOCATORS = {
    "mtp": PolicyRecord(rules.mtp, summary_of(METHODS["mtp"]), reads_observation=False),
    **{
        name: PolicyRecord(
            partial(rules.allocator, name),
            summary_of(METHODS[name]),
            controls=("direct",),
            reads_observation=False,
        )
        for name in ("eq", "tsf", "drf")
    },
}
SRPT = heuristic(rules.MTP_SRPT, summary_of(rules.mtp_srpt))
BIDDING = heuristic(
    rules.BIDDING,
    summary_of(rules.bidding),
    controls=("direct",),
    observation="features",
    reads_observation=True,
)


def _sharing_allocator(allocate: Callable[[Any], Any]) -> PolicyRecord:
    build = partial(rules.user_allocator, allocate)
    return PolicyRecord(build, summary_of(allocate), controls=("direct",), reads_observation=False)


def _mobile_allocator(allocate: Callable[[Any], Any]) -> PolicyRecord:
    build = partial(handover.user_allocator, allocate)
    return PolicyRecord(build, summary_of(allocate), reads_observation=False)


METRICS = {"envy": Metric("envy", percent=True), "utilisation": Metric("CPU use", percent=True)}

MULTI_AP = EnvRecord(
    id="mec_gym/MultiAP-v0",
    summary="Share servers and links fairly among users who come and go.",
    scenario=MultiAPScenario,
    simulator=MultiAPSimulator,
    score="Nash welfare over equal shares",
    higher_is_better=True,
    bound="exact optimum",
    policies={**ALLOCATORS, "bidding": BIDDING, "random": RANDOM},
    allocator="mtp",
    strong="bidding",
    metrics=METRICS,
    inner_allocators={"weights": "mtp"},
    problem=MultiAPProblem.setting,
    allocator_policy=_sharing_allocator,
)

MULTI_AP_JOBS = dataclasses.replace(
    MULTI_AP,
    id="mec_gym/MultiAPJobs-v0",
    summary="The same servers and links, with finite jobs that should finish soon.",
    scenario=MultiAPJobsScenario,
    score="mean time in system (s)",
    higher_is_better=False,
    bound="hindsight prices",
    policies={
        **ALLOCATORS,
        "mtp-srpt": SRPT,
        "mtp-finish": heuristic(rules.MTP_FINISH, summary_of(rules.mtp_finish)),
        "random": RANDOM,
    },
    strong="mtp-finish",
    metrics={
        "p95_time_s": Metric("95th percentile (s)"),
        "unfinished_rate": Metric("unfinished", percent=True),
        **METRICS,
    },
    horizon=48,
)


def _handover(build: Any, apart: bool = False) -> PolicyRecord:
    return PolicyRecord(build, summary_of(build), "heuristic", reads_observation=False, apart=apart)


MULTI_AP_MOBILE = EnvRecord(
    id="mec_gym/MultiAPMobile-v0",
    summary="Users move; hand each over to another site when that is worth its migration.",
    scenario=MobileScenario,
    simulator=MobileSimulator,
    score="Nash welfare over equal shares",
    higher_is_better=True,
    bound="hindsight prices",
    policies={
        "mtp": dataclasses.replace(_handover(handover.mtp), kind="allocator"),
        "mtp-periodic": heuristic(handover.MTP_PERIODIC, summary_of(handover.mtp_periodic)),
        "strongest": _handover(handover.strongest, apart=True),
        "hysteresis": heuristic(handover.HYSTERESIS, summary_of(handover.hysteresis), apart=True),
        "never": _handover(handover.never, apart=True),
        "load-aware": heuristic(crowding.LOAD_AWARE, summary_of(crowding.load_aware)),
        "decentralised": heuristic(crowding.DECENTRALISED, summary_of(crowding.decentralised), apart=True),
        "look-ahead": heuristic(look_ahead.LOOK_AHEAD, summary_of(look_ahead.look_ahead)),
        "random": RANDOM,
    },
    allocator="mtp",
    strong="look-ahead",
    metrics={
        "handovers_a_minute": Metric("handovers per minute"),
        "migrating_rate": Metric("migrating", percent=True),
        "return_rate": Metric("ping-pong rate", percent=True),
        "worst_share": Metric("worst user"),
        "envy": METRICS["envy"],
        "out_of_range_rate": Metric("out of range", percent=True, minor=True),
    },
    inner_allocators={"": "mtp"},
    horizon=6,
    problem=MultiAPProblem.setting,
    allocator_policy=_mobile_allocator,
)

SETTING = Setting(
    [with_stock(env) for env in (MULTI_AP, MULTI_AP_JOBS, MULTI_AP_MOBILE)],
    [ProblemRecord(MultiAPProblem, METHODS, checked)],
    benchmarks,
)
