"""The manual's table of robustness: one id of each setting, under each disturbance that it has."""

from pathlib import Path
from typing import Annotated, Any

import typer
from page_tables import put_table

import mec_gym
from mec_gym.cli import run_script
from mec_gym.core.registry import find_env
from mec_gym.evaluation.gains import gain
from mec_gym.evaluation.phrases import score_text
from mec_gym.files.atomic import write_json
from mec_gym.files.documents import read_document
from mec_gym.heuristics.fitted import file_of

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "baselines" / "results" / "robustness.json"
PAGE = ROOT / "docs" / "own-problem.md"
FORMAT_VERSION = 1
EPISODES = 200
SEED = 10_000
DISTURBANCES: dict[str, dict[str, Any]] = {
    "none": {},
    "load swing": {"load_profile": [0.5, 1.5, 0.5]},
    "outages": {"outage_share": 0.1, "outage_slots": 20},
    "blurred channel": {"csi_delay_slots": 2, "csi_error_db": 3},
}
# Model-free PPO under each id's recipe, at the scenario's own load, for this many steps.
STEPS = {
    "Offload-v0": 1_000_000,
    "MultiAPMobile-v0": 100_000,
    "OFDMAQueue-v0": 600_000,
    "Admission-v1": 800_000,
    "LocalOrEdge-v0": 300_000,
}
COLUMNS = ["stock heuristic", "refitted", "PPO trained without", "PPO trained with"]


def main(
    ids: Annotated[list[str] | None, typer.Argument(show_default="one of each setting")] = None,
    stage: Annotated[str, typer.Option(help="baselines, train, or all.")] = "all",
    runs: Annotated[Path, typer.Option(help="Agents and fits that are here are used again.")] = Path(
        "runs/robustness"
    ),
) -> None:
    """Score the baselines, or train the agents, or do all and refit the heuristics too."""
    for name in ids or STEPS:
        fields_of = find_env(name).scenario.model_fields.keys()
        for title, fields in DISTURBANCES.items():
            if not fields.keys() <= fields_of:
                continue
            if stage == "train":
                _agent(name, title, runs)
            else:
                _keep(name, title, _row(name, title, runs if stage == "all" else None))


def _agent(name: str, title: str, runs: Path) -> Path:
    folder = runs / name / title / "ppo"
    options = {"steps": STEPS[name], "loads": 1, "validations": 4, **DISTURBANCES[title]}
    mec_gym.train(name, out=folder, resume=True, progress=False, **options)
    return folder


def _refitted(name: str, title: str, heuristic: str, runs: Path) -> Path:
    folder = runs / name / title / heuristic
    if not file_of(folder).exists():
        mec_gym.fit(name, heuristic, out=folder, **DISTURBANCES[title])
    return folder


def _row(name: str, title: str, runs: Path | None) -> dict[str, Any]:
    heuristic = str(find_env(name).strong)
    policies: dict[str, Any] = {"stock heuristic": heuristic}
    if runs is not None:
        policies["PPO trained without"] = _agent(name, "none", runs)
    if runs is not None and title != "none":
        policies["refitted"] = _refitted(name, title, heuristic, runs)
        policies["PPO trained with"] = _agent(name, title, runs)
    data = mec_gym.evaluate(name, policies, EPISODES, SEED, bound=False, **DISTURBANCES[title]).data
    gains = {key: str(gain(data, policy["difference"])) for key, policy in data["policies"].items()}
    return {"allocator": data["allocator"]["name"], "score": score_text(data["allocator"]), **gains}


def _keep(name: str, title: str, row: dict[str, Any]) -> None:
    """Add a row to the results, and write the page's table anew."""
    results = read_document(RESULTS)["envs"] if RESULTS.exists() else {}
    results.setdefault(name, {})[title] = row
    write_json(RESULTS, {"version": FORMAT_VERSION, "envs": results})
    rows = [["Id", "Disturbance", "Allocator", "Its score", *(key[0].upper() + key[1:] for key in COLUMNS)]]
    for env in STEPS:
        for disturbance, found in results.get(env, {}).items():
            names = [f"`{env}`", disturbance, f"`{found['allocator']}`"]
            rows.append([*names, found["score"], *(found.get(key, "") for key in COLUMNS)])
    put_table(PAGE, "robustness", rows, figures_from=3)


if __name__ == "__main__":
    run_script(main)
