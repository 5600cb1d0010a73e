"""The local-or-edge setting's record."""

from typing import Any

from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, Metric, PolicyRecord, Setting, summary_of
from mec_gym.heuristics.stock import heuristic, with_stock
from mec_gym.local_or_edge.env.simulator import LocalOrEdgeSimulator
from mec_gym.local_or_edge.policies import simple
from mec_gym.local_or_edge.policies.priced import CENTRAL, DECENTRALISED, NO_PRICES
from mec_gym.local_or_edge.scenario import LocalOrEdgeScenario


def _decentralised(build: Any, summary: str) -> PolicyRecord:
    return PolicyRecord(build, summary, "heuristic", reads_observation=False, apart=True)


POLICIES = {
    "greedy": PolicyRecord(
        CENTRAL.with_values(NO_PRICES),
        "Each device in turn takes the option of least estimated cost for its own task.",
        reads_observation=False,
    ),
    "priced": heuristic(CENTRAL, "greedy, with a price on the delay caused to others and a deadline margin."),
    "greedy-decentralised": _decentralised(
        DECENTRALISED.with_values(NO_PRICES), "greedy, with all devices choosing at once."
    ),
    "priced-decentralised": heuristic(
        DECENTRALISED, "priced, with all devices choosing at once.", apart=True
    ),
    "local-only": _decentralised(simple.local_only, summary_of(simple.local_only)),
    "best-link": _decentralised(simple.best_link, summary_of(simple.best_link)),
    "random": RANDOM,
}

LOCAL_OR_EDGE = EnvRecord(
    id="mec_gym/LocalOrEdge-v0",
    summary="Run each task on its device, or queue it for one of several servers, before its deadline.",
    scenario=LocalOrEdgeScenario,
    simulator=LocalOrEdgeSimulator,
    score="cost per task",
    higher_is_better=False,
    bound="hindsight prices",
    policies=POLICIES,
    allocator="greedy",
    published=False,
    strong="priced",
    metrics={
        "drop_rate": Metric("dropped", percent=True),
        "delay_s": Metric("delay (s)"),
        "energy_j": Metric("energy (J)"),
        "offload_rate": Metric("offloaded", percent=True),
        "surplus_rate": Metric("surplus jobs", percent=True, minor=True),
    },
    horizon=12,
)

SETTING = Setting([with_stock(LOCAL_OR_EDGE)], [])
