"""The multi-AP setting's record."""

import dataclasses
from functools import partial

from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, Metric, PolicyRecord, ProblemRecord, Setting, summary_of
from mec_gym.multi_ap.allocators.methods import METHODS
from mec_gym.multi_ap.benchmarks import benchmarks
from mec_gym.multi_ap.env.simulator import MultiAPSimulator
from mec_gym.multi_ap.policies import rules
from mec_gym.multi_ap.problem import MultiAPProblem
from mec_gym.multi_ap.scenario import MultiAPJobsScenario, MultiAPScenario

ALLOCATORS = {
    "mtp": PolicyRecord(rules.mtp, summary_of(METHODS["mtp"])),
    **{
        name: PolicyRecord(partial(rules.allocator, name), summary_of(METHODS[name]), controls=("direct",))
        for name in ("eq", "tsf", "drf")
    },
}
SRPT = PolicyRecord(rules.mtp_srpt, summary_of(rules.mtp_srpt), "heuristic")
BIDDING = PolicyRecord(rules.bidding, summary_of(rules.bidding), "heuristic", controls=("direct",))

METRICS = {"envy": Metric("envy", percent=True), "utilisation": Metric("CPU use", percent=True)}

# PPO's steps after a warm start are small, or the noise of a reward that all seats share undoes the copy.
SHARES = {
    "steps": 550_000,
    "imitate": "mtp",
    "imitation_share": 0.25,
    "imitation_rate": 1e-2,
    "learning_rate": 5e-4,
    "log_std": -2.3,
    "width": 16,
    "pooling": True,
    "rollout_steps": 8,
    "batch_size": 256,
    "epochs": 1,
    "gamma": 0.0,
    "reward_scale": 3.0,
    "validations": 8,
    "validation_episodes": 24,
}
JOBS = {
    **SHARES,
    "control": "weights",
    "steps": 400_000,
    "imitate": "mtp-srpt",
    "depth": 2,
    "num_envs": 128,
    "learning_rate": 1e-4,
    "imitation_share": 0.4,
    "rollout_steps": 64,
    "batch_size": 1024,
    "gamma": 0.98,
    "gae_lambda": 0.95,
    "reward_scale": 0.1,
    "validations": 4,
    "validation_episodes": 64,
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
    training=SHARES,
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
    training=JOBS,
)

SETTING = Setting([MULTI_AP, MULTI_AP_JOBS], [ProblemRecord(MultiAPProblem, METHODS)], benchmarks)
