"""The offloading setting's record."""

import dataclasses
from functools import partial

from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, Metric, PolicyRecord, ProblemRecord, Setting, summary_of
from mec_gym.heuristics.stock import heuristic, with_stock
from mec_gym.offload.allocators.check import checked
from mec_gym.offload.allocators.methods import METHODS
from mec_gym.offload.benchmarks import benchmarks
from mec_gym.offload.env.simulator import OffloadSimulator
from mec_gym.offload.policies.cheapest import CHEAPEST, FAIR_CHEAPEST, cheapest
from mec_gym.offload.policies.levelled import LEVELLED
from mec_gym.offload.policies.planned import PLANNERS, AssignmentPlanner, allocator_policy
from mec_gym.offload.policies.priced import FAIR_PRICED, PRICED
from mec_gym.offload.problem import OffloadProblem
from mec_gym.offload.scenario import OffloadFairScenario, OffloadScenario

_PRICED = "The cheapest path once congestion is priced in."
POLICIES = {
    **{
        name: PolicyRecord(
            partial(AssignmentPlanner, name),
            summary_of(METHODS[name]),
            compared="exact" not in name,
            reads_observation=False,
        )
        for name in PLANNERS
    },
    "priced": heuristic(PRICED, _PRICED),
    "cheapest": heuristic(CHEAPEST, summary_of(cheapest)),
    "random": RANDOM,
}
FAIR_POLICIES = {
    **POLICIES,
    "priced": heuristic(FAIR_PRICED, _PRICED),
    "cheapest": heuristic(FAIR_CHEAPEST, summary_of(cheapest)),
    "levelled": heuristic(LEVELLED, "Users shed their largest tasks up to a common level of cost."),
}

OFFLOAD = EnvRecord(
    id="mec_gym/Offload-v0",
    summary="Send each arriving task through an access point to a server, or reject it.",
    scenario=OffloadScenario,
    simulator=OffloadSimulator,
    score="mean cost per task",
    higher_is_better=False,
    bound="hindsight LP",
    policies=POLICIES,
    allocator="cga",
    strong="priced",
    metrics={
        "rejection_rate": Metric("rejected", percent=True),
        "out_of_range_rate": Metric("out of range", percent=True, minor=True),
        "failed_upload_rate": Metric("failed uploads", percent=True, minor=True),
        "delay_s": Metric("delay (s)"),
        "energy_j": Metric("energy (J)"),
    },
    horizon=28,
    problem=OffloadProblem.setting,
    allocator_policy=allocator_policy,
)

OFFLOAD_FAIR = dataclasses.replace(
    OFFLOAD,
    id="mec_gym/OffloadFair-v0",
    summary="The same, scored by the worst user of each slot.",
    scenario=OffloadFairScenario,
    score="worst user's cost",
    policies=FAIR_POLICIES,
    allocator="fga",
    strong="levelled",
    metrics={
        **OFFLOAD.metrics,
        "starved_rate": Metric("worst user's rejected", percent=True),
        "mean_cost": Metric("mean cost"),
    },
    horizon=6,
)

SETTING = Setting(
    [with_stock(OFFLOAD), with_stock(OFFLOAD_FAIR)],
    [ProblemRecord(OffloadProblem, METHODS, checked)],
    benchmarks,
)
