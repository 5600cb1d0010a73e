"""The multi-AP setting's record."""

import dataclasses
from functools import partial
from typing import Any

from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, Metric, PolicyRecord, ProblemRecord, Setting, summary_of
from mec_gym.multi_ap.allocators.methods import METHODS
from mec_gym.multi_ap.benchmarks import benchmarks
from mec_gym.multi_ap.env.simulator import MultiAPSimulator
from mec_gym.multi_ap.mobile.scenario import MobileScenario
from mec_gym.multi_ap.mobile.simulator import MobileSimulator
from mec_gym.multi_ap.policies import handover, rules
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
SRPT = PolicyRecord(rules.mtp_srpt, summary_of(rules.mtp_srpt), "heuristic", reads_observation=False)
BIDDING = PolicyRecord(
    rules.bidding, summary_of(rules.bidding), "heuristic", controls=("direct",), observation="features"
)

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
)

MULTI_AP_JOBS = dataclasses.replace(
    MULTI_AP,
    id="mec_gym/MultiAPJobs-v0",
    summary="The same servers and links, with finite jobs that should finish soon.",
    scenario=MultiAPJobsScenario,
    score="mean time in system (s)",
    higher_is_better=False,
    bound=None,
    policies={**ALLOCATORS, "mtp-srpt": SRPT, "random": RANDOM},
    strong="mtp-srpt",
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
        "strongest": _handover(handover.strongest, apart=True),
        "hysteresis": _handover(handover.hysteresis, apart=True),
        "never": _handover(handover.never, apart=True),
        "load-aware": _handover(handover.load_aware),
        "random": RANDOM,
    },
    allocator="mtp",
    strong="load-aware",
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
)

SETTING = Setting(
    [MULTI_AP, MULTI_AP_JOBS, MULTI_AP_MOBILE], [ProblemRecord(MultiAPProblem, METHODS)], benchmarks
)
