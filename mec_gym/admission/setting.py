"""The admission setting's record."""

import dataclasses
from functools import partial

from mec_gym.admission.allocators.check import checked_admission, checked_partition
from mec_gym.admission.allocators.methods import METHODS, PARTITION_METHODS
from mec_gym.admission.benchmarks import benchmarks
from mec_gym.admission.env.simulator import AdmissionSimulator
from mec_gym.admission.policies.density import DENSITY, RUNNING_DENSITY, density
from mec_gym.admission.policies.planned import PLANNERS, AuctionPlanner, allocator_policy
from mec_gym.admission.policies.priced import PRICED, RUNNING_PRICED
from mec_gym.admission.problem import AdmissionProblem, PartitionProblem
from mec_gym.admission.scenario import AdmissionScenario, RunningScenario
from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, Metric, PolicyRecord, ProblemRecord, Setting, summary_of
from mec_gym.heuristics.stock import heuristic, with_stock

_PRICED = "Admit if the value exceeds a congestion price × occupancy × holding time."
POLICIES = {
    **{
        name: PolicyRecord(
            partial(AuctionPlanner, name),
            summary_of(METHODS[name]),
            compared=name != "cross-entropy",
            reads_observation=False,
        )
        for name in PLANNERS
    },
    "priced": heuristic(PRICED, _PRICED),
    "random": RANDOM,
    "density": heuristic(DENSITY, summary_of(density)),
}
RUNNING_POLICIES = {
    **POLICIES,
    "priced": heuristic(RUNNING_PRICED, _PRICED),
    "density": heuristic(RUNNING_DENSITY, summary_of(density)),
}

ADMISSION = EnvRecord(
    id="mec_gym/Admission-v0",
    summary="Admit each bid for subchannels and a virtual machine, or reject it.",
    scenario=AdmissionScenario,
    simulator=AdmissionSimulator,
    score="admitted value",
    higher_is_better=True,
    bound="hindsight LP",
    policies=POLICIES,
    allocator="jcc",
    strong="priced",
    metrics={
        "admitted_share": Metric("admitted", percent=True),
        "utilisation": Metric("compute used", percent=True),
        "subchannel_utilisation": Metric("radio used", percent=True),
        "unreachable_rate": Metric("cannot bid", percent=True, minor=True),
        "revenue": Metric("revenue"),
    },
    horizon=24,
    problem=AdmissionProblem.setting,
    allocator_policy=allocator_policy,
)

ADMISSION_RUNNING = dataclasses.replace(
    ADMISSION,
    id="mec_gym/Admission-v1",
    summary="The same, and a request holds what it was given for as long as its task runs.",
    scenario=RunningScenario,
    bound="hindsight MILP",
    policies=RUNNING_POLICIES,
    horizon=36,
)

SETTING = Setting(
    [with_stock(ADMISSION), with_stock(ADMISSION_RUNNING)],
    [
        ProblemRecord(PartitionProblem, PARTITION_METHODS, checked_partition),
        ProblemRecord(AdmissionProblem, METHODS, checked_admission),
    ],
    benchmarks,
)
