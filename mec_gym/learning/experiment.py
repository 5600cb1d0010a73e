"""From a config file and overrides to a checked environment, scenario and training options."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mec_gym.compat.tuning import TUNED
from mec_gym.config.reading import FORMAT_VERSION, Config, build_from, split_fields
from mec_gym.config.training import LATER_FIELDS, MLP_RATE, OFF_POLICY, TEAMS, Training, takes_own_credit
from mec_gym.core.records import EnvRecord
from mec_gym.core.scenario import MAX_NUMBERS, Scenario

_FIRST_FIELDS = Training.model_fields.keys() - set(LATER_FIELDS)


class Experiment(NamedTuple):
    """All that defines a run."""

    env: EnvRecord
    scenario: Scenario
    training: Training

    def to_dict(self) -> dict[str, Any]:
        """The form of a config file, with every field spelt out and every path absolute."""
        scenario = self.scenario.to_dict()
        scenario.update({name: str(v.absolute()) for name, v in self.scenario if isinstance(v, Path)})
        return {
            "version": FORMAT_VERSION,
            "env": self.env.name,
            "scenario": scenario,
            "training": self.training.to_dict(),
        }


def resolve(
    env: str | None = None,
    config: Config = None,
    changes: Mapping[str, Any] | None = None,
    scenario_only: bool = False,
) -> Experiment:
    """Tuned defaults and the preset, then the `config` file, then `changes`; the later wins.

    A key is `preset` or a scenario or training field, alone, in its section, or as `section.field`.
    With `scenario_only`, `changes` may hold no training field.
    """
    if scenario_only:
        return build_from(env, config, changes, _build, scenario_only=True)
    return build_from(
        env, config, changes, lambda record, values: _build(record, _with_tuned_scenario(record, values))
    )


def first_training(record: EnvRecord, changes: Mapping[str, Any]) -> Training:
    """The training options that the first release made of `changes`, by which its sweeps named their jobs."""
    values, chosen = split_fields(record, _with_tuned_scenario(record, changes))
    return Training.checked({**_tuned(record, record.make_scenario(**values), chosen, first=True), **chosen})


def _released(record: EnvRecord, name: str) -> Any:
    return {**TUNED.get(record.base or record.id, {}).get(name, {}), **getattr(record, name)}


def _with_tuned_scenario(record: EnvRecord, values: Mapping[str, Any]) -> dict[str, Any]:
    """An environment may train best under another control than its default, and a team needs seats."""
    fields = record.scenario.model_fields
    tuned = {name: value for name, value in _released(record, "training").items() if name in fields}
    if values.get("algo") in TEAMS:
        for name, value in (("control", record.seat_controls[0]), ("observation", "raw")):
            tuned |= {name: value} if name in fields else {}
    return {**tuned, **values}


def _build(record: EnvRecord, values: Mapping[str, Any]) -> Experiment:
    scenario_values, chosen = split_fields(record, values)
    scenario = record.make_scenario(**scenario_values)
    return Experiment(record, scenario, Training.checked({**_tuned(record, scenario, chosen), **chosen}))


def _tuned(
    record: EnvRecord, scenario: Scenario, chosen: Mapping[str, Any], first: bool = False
) -> dict[str, Any]:
    """The tuned values that go with the scenario and with what the user has chosen."""
    tuned = {
        **_released(record, "training"),
        **_released(record, "control_training").get(getattr(scenario, "control", ""), {}),
    }
    tuned = {name: value for name, value in tuned.items() if name in Training.model_fields}
    algo, fixed = chosen.get("algo", "ppo"), {}
    if algo in ("sac", "dqn"):
        fixed = {**OFF_POLICY, "network": "shared"}
    elif algo in TEAMS:
        fixed = {"network": "graph", "imitate": None, **({"tries": 1} if algo == "ippo" else {})}
    elif chosen.get("network") == "mlp":
        fixed = {"tries": 1}
    if "oracle" in chosen or "oracle" in fixed or record.reward is not None:
        fixed |= {
            "oracle": None,
            "oracle_mode": "paired",
            "first_oracle": None,
        }  # the tuned oracle serves the tuned reward
    if chosen.keys() >= _FIRST_FIELDS:  # a stored run spells out every field that its release had
        return {}
    for conditions, values in ({} if first else _released(record, "training_when")).items():
        state = {
            **dict(Training.checked({})),
            **dict(scenario),
            **tuned,
            **fixed,
            **chosen,
            "team": algo in TEAMS,
        }
        pairs = (condition.split("=") for condition in filter(None, conditions.split(", ")))
        if all(str(state[name]).lower() == value.lower() for name, value in pairs):
            tuned |= values
    state = {**tuned, **fixed, **chosen}
    if state.get("oracle_mode") != "advantage" or state.get("oracle") in (None, "none"):
        tuned |= {"tries": 1, "first_oracle": None}
    elif (oracle := record.policies.get(str(state["oracle"]))) and "control" in oracle.needs(scenario):
        tuned["tries"] = 1  # its rollouts cannot begin with the agent's actions
    if record.reward is not None or not takes_own_credit({**tuned, **fixed, **chosen}):
        tuned.pop("own_credit", None)
    # Each load has a batch of its own, and so has its oracle.
    numbers = 2 * len(tuned.get("loads", ())) * scenario.footprint()
    crowded = isinstance(rows := state.get("num_envs"), int) and numbers * rows > 2 * MAX_NUMBERS
    if getattr(scenario, "static", False) or chosen.get("vary") or crowded:
        tuned.pop("loads", None)
    if chosen.get("network") == "mlp":
        tuned["learning_rate"] = min(tuned.get("learning_rate", MLP_RATE), MLP_RATE)
        tuned["imitation_rate"] = tuned.get("imitation_rate") and min(tuned["imitation_rate"], MLP_RATE)
    return tuned | fixed
