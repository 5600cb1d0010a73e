"""The multi-AP setting's record."""

import dataclasses
from functools import partial

from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, Metric, PolicyRecord, ProblemRecord, Setting, summary_of
from mec_gym.multi_ap import tuning
from mec_gym.multi_ap.allocators.methods import METHODS
from mec_gym.multi_ap.benchmarks import benchmarks
from mec_gym.multi_ap.env.simulator import MultiAPSimulator
from mec_gym.multi_ap.policies import rules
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
    training=tuning.SHARES,
    training_when=tuning.SHARES_WHEN,
    inner_allocators={"weights": "mtp"},
    allocator_speed=0.1,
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
    horizon=8,
    training=tuning.JOBS,
    training_when=tuning.JOBS_WHEN,
)

SETTING = Setting([MULTI_AP, MULTI_AP_JOBS], [ProblemRecord(MultiAPProblem, METHODS)], benchmarks)
