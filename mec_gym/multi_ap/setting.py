"""The multi-AP setting's record."""

import dataclasses
from functools import partial

from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, Metric, PolicyRecord, ProblemRecord, Setting, summary_of
from mec_gym.multi_ap import policies
from mec_gym.multi_ap.methods import METHODS
from mec_gym.multi_ap.problem import MultiAPProblem
from mec_gym.multi_ap.races import races
from mec_gym.multi_ap.scenario import MultiAPJobsScenario, MultiAPScenario
from mec_gym.multi_ap.simulator import MultiAPSimulator

ALLOCATORS = {
    "mtp": PolicyRecord(policies.mtp, summary_of(METHODS["mtp"])),
    **{
        name: PolicyRecord(partial(policies.allocator, name), summary_of(METHODS[name]), controls=("direct",))
        for name in ("eq", "tsf", "drf")
    },
}
SRPT = PolicyRecord(policies.mtp_srpt, summary_of(policies.mtp_srpt), "heuristic")
BIDDING = PolicyRecord(policies.bidding, summary_of(policies.bidding), "heuristic", controls=("direct",))

METRICS = {"envy": Metric("envy", percent=True), "utilisation": Metric("CPU use", percent=True)}

SHARES = {
    "steps": 800_000,
    "width": 16,
    "depth": 2,
    "pooling": True,
    "rollout_steps": 16,
    "batch_size": 512,
    "epochs": 1,
    "learning_rate": 5e-3,
    "log_std": -1.5,
}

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
    strong=None,
    metrics=METRICS,
    training={**SHARES, "gamma": 0.0, "reward_scale": 3.0},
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
    metrics={"p95_time_s": Metric("95th percentile (s)"), **METRICS},
    training={**SHARES, "control": "weights", "gamma": 0.9, "gae_lambda": 0.7, "reward_scale": 0.1},
)

SETTING = Setting([MULTI_AP, MULTI_AP_JOBS], [ProblemRecord(MultiAPProblem, METHODS)], races)
