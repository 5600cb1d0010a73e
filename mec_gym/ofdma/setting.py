"""The OFDMA setting's record."""

from mec_gym.core.policies import RANDOM
from mec_gym.core.records import EnvRecord, Metric, PolicyRecord, ProblemRecord, Setting, summary_of
from mec_gym.ofdma import tuning
from mec_gym.ofdma.allocators.methods import METHODS
from mec_gym.ofdma.benchmarks import benchmarks
from mec_gym.ofdma.env.simulator import OFDMAQueueSimulator, OFDMASimulator
from mec_gym.ofdma.policies import rules
from mec_gym.ofdma.problem import OFDMAProblem
from mec_gym.ofdma.scenario import OFDMAQueueScenario, OFDMAScenario

_OWNERS = ("subcarriers", "direct")  # the controls that can express any choice of owners

WATERFILLING = PolicyRecord(rules.waterfilling, summary_of(METHODS["waterfilling"]))
SIMPLE = {
    "max-gain": PolicyRecord(rules.max_gain, summary_of(METHODS["max-gain"]), "heuristic", _OWNERS),
    "round-robin": PolicyRecord(rules.round_robin, summary_of(METHODS["round-robin"]), "heuristic", _OWNERS),
    "local-only": PolicyRecord(rules.local_only, summary_of(METHODS["local-only"]), "heuristic", ("direct",)),
    "random": RANDOM,
}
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
    strong=None,
    metrics=METRICS,
    training=tuning.TRAINING,
    training_when=tuning.TRAINING_WHEN,
)

OFDMA_QUEUE = EnvRecord(
    id="mec_gym/OFDMAQueue-v0",
    summary="The same capacity drains a queue on each device; keep the delay low.",
    scenario=OFDMAQueueScenario,
    simulator=OFDMAQueueSimulator,
    score="mean delay (s)",
    higher_is_better=False,
    bound="no contention",
    policies={
        "waterfilling": WATERFILLING,
        "max-weight": PolicyRecord(rules.max_weight, summary_of(rules.max_weight), "heuristic"),
        "tuned-weight": PolicyRecord(rules.tuned_weight, summary_of(rules.tuned_weight), "heuristic"),
        **SIMPLE,
    },
    allocator="waterfilling",
    strong="tuned-weight",
    metrics={**METRICS, "overflow_rate": Metric("overflow", percent=True)},
    training=tuning.QUEUE,
    training_when=tuning.QUEUE_WHEN,
)

SETTING = Setting([OFDMA, OFDMA_QUEUE], [ProblemRecord(OFDMAProblem, METHODS)], benchmarks)
