"""How the releases filled in the values that a sweep file left open. It serves only to find their jobs.

Nothing here may change, since a job's name is a hash of the result.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mec_gym.core.records import EnvRecord
from mec_gym.core.scenario import Scenario
from mec_gym.files.documents import read_document

TUNED: dict[str, Any] = read_document(Path(__file__).with_name("tuned.yaml"))
OFFLOAD = TUNED["mec_gym/Offload-v0"]["training"]
SHARES = TUNED["mec_gym/MultiAP-v0"]["training"]
JOBS = TUNED["mec_gym/MultiAPJobs-v0"]["training"]
OFDMA = TUNED["mec_gym/OFDMA-v0"]["training"]
ADMISSION = TUNED["mec_gym/Admission-v0"]["training"]
OFF_POLICY = {
    "steps": 200_000,
    "num_envs": 64,
    "rollout_steps": 32,
    "batch_size": 256,
    "epochs": 4,
    "learning_rate": 2e-3,
    "imitate": None,
    "imitation_rate": None,
    "oracle": None,
    "tries": 1,
}
MLP_RATE = 1e-3
_MULTI_AGENT = ("mappo", "ippo")
_MAX_NUMBERS = 2**27
Values = Mapping[str, Any]


def tuned_scenario(record: EnvRecord, algo: str) -> dict[str, Any]:
    """The scenario fields that training changed."""
    tuned = _table(record, "training")
    tuned = {name: value for name, value in tuned.items() if name not in record.fields}
    if algo in _MULTI_AGENT:
        tuned |= {"control": record.seat_controls[0], "observation": "raw"}
    return {name: value for name, value in tuned.items() if name in record.scenario.model_fields}


def tuned_training(
    record: EnvRecord, scenario: Scenario, chosen: Values, defaults: Values, first_release: bool
) -> dict[str, Any]:
    """The values that went with the `chosen` ones. `defaults` holds every training field."""
    by_control = _table(record, "control_training").get(getattr(scenario, "control", ""), {})
    tuned = {**_table(record, "training"), **by_control}
    tuned = {name: value for name, value in tuned.items() if name in defaults}
    if record.base and record.reward is not None:
        tuned["imitate"] = None
    fixed = _fixed(record, chosen)

    rules = {} if first_release else _table(record, "training_when")
    multi_agent = chosen["algo"] in _MULTI_AGENT
    for conditions, values in rules.items():
        state = {**defaults, **dict(scenario), **tuned, **fixed, **chosen, "team": multi_agent}
        pairs = [condition.split("=") for condition in conditions.split(", ") if condition]
        if all(str(state[name]).lower() == value.lower() for name, value in pairs):
            tuned |= values

    _drop_misfits(record, scenario, tuned, {**fixed, **chosen})
    return tuned | fixed


def _table(record: EnvRecord, name: str) -> dict[str, Any]:
    return {**TUNED.get(record.base or record.id, {}).get(name, {}), **getattr(record, name)}


def _fixed(record: EnvRecord, chosen: Values) -> dict[str, Any]:
    """The values that no rule could change."""
    fixed: dict[str, Any] = {}
    if chosen["algo"] in ("sac", "dqn"):
        fixed = {**OFF_POLICY, "network": "shared"}
    elif chosen["algo"] == "mappo":
        fixed = {"network": "graph", "imitate": None}
    elif chosen["algo"] == "ippo":
        fixed = {"network": "graph", "imitate": None, "tries": 1}
    elif chosen.get("network") == "mlp":
        fixed = {"tries": 1}
    if "oracle" in chosen or "oracle" in fixed or record.reward is not None:
        fixed |= {"oracle": None, "oracle_mode": "paired", "first_oracle": None}
    return fixed


def _drop_misfits(record: EnvRecord, scenario: Scenario, tuned: dict[str, Any], settled: Values) -> None:
    """Take back the tuned values that do not go with the `settled` ones."""
    state = {**tuned, **settled}
    no_oracle = state.get("oracle") in (None, "none")
    advantage = state.get("oracle_mode") == "advantage"
    oracle = record.policies.get(str(state.get("oracle")))
    if no_oracle or not advantage:
        tuned |= {"tries": 1, "first_oracle": None}
    elif oracle and "control" in oracle.needs(scenario):
        tuned["tries"] = 1

    by_agent = settled["algo"] in _MULTI_AGENT or {**tuned, **settled}.get("tries", 1) != 1
    if record.reward is not None or not by_agent or not (no_oracle or advantage):
        tuned.pop("own_credit", None)

    rows = state.get("num_envs")
    numbers = len(tuned.get("loads", ())) * scenario.footprint()
    crowded = isinstance(rows, int) and numbers * rows > _MAX_NUMBERS
    if getattr(scenario, "static", False) or settled.get("vary") or crowded:
        tuned.pop("loads", None)

    if settled.get("network") == "mlp":
        tuned["learning_rate"] = min(tuned.get("learning_rate", MLP_RATE), MLP_RATE)
        tuned["imitation_rate"] = tuned.get("imitation_rate") and min(tuned["imitation_rate"], MLP_RATE)
