"""No oracle, the advantage oracle and imitation, on raw state at equal steps, over three training seeds."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import mec_gym
from mec_gym.cli import run_script
from mec_gym.config.training import ADVANTAGE
from mec_gym.core.registry import env_ids, find_env
from mec_gym.evaluation.table import markdown_rows
from mec_gym.files.atomic import write_json
from mec_gym.learning.experiment import resolve

SEEDS, EPISODES, STEPS = (0, 1, 2), 200, 32_768
FEWER_STEPS = {"MultiAP-v0": 16_384, "MultiAPJobs-v0": 6_144, "MultiAPMobile-v0": 16_384}  # steps are dear
ARMS = ("no oracle", "advantage", "imitation")


def options(env: str, arm: str) -> dict[str, Any]:
    """All arms have the same network and minibatch. A critic needs longer rollouts than an oracle does."""
    record = find_env(env)
    raw = {"observation": "raw", "imitate": None}
    oracle = resolve(env, None, raw).training.oracle or record.allocator
    advantage = resolve(env, None, {**raw, "oracle": oracle, "oracle_mode": "advantage"}).training
    shared = {
        **raw,
        "steps": FEWER_STEPS.get(env, STEPS),
        "loads": 1,
        "validations": 2,
        "validation_episodes": 16,
    }
    if arm == "advantage":
        return {**shared, "oracle": advantage.first_oracle or oracle, "oracle_mode": "advantage"}
    shared |= {name: getattr(advantage, name) for name in ("width", "depth", "batch_size", "epochs")}
    shared |= {"oracle": None, "num_envs": 32, "rollout_steps": 32}
    if arm == "imitation":  # half of the steps copy a rule, and PPO then takes care not to undo that
        rates = {"imitation_rate": 5e-3, "learning_rate": 2e-4}
        teacher = "mtp" if env == "MultiAP-v0" else "waterfilling" if env == "OFDMA-v0" else record.strong
        return {**shared, **rates, "imitate": teacher, "imitation_share": 0.5}
    return {**shared, "learning_rate": ADVANTAGE["learning_rate"]}


def gain(env: str, arm: str, seed: int) -> float:
    """Over the published allocator on unseen episodes, in per cent."""
    run = mec_gym.train(env, seed=seed, progress=False, **options(env, arm))
    result = mec_gym.evaluate(env, {arm: run.policy}, EPISODES, bound=False).to_dict()
    return float(
        result["policies"][arm]["difference"]["relative"] * (100 if result["higher_is_better"] else -100)
    )


def main(
    env: Annotated[list[str] | None, typer.Option(help="An id. Repeatable.", show_default="all")] = None,
    out: Annotated[Path, typer.Option(help="A folder for the results. Finished ids are kept.")] = Path(
        "runs/oracles"
    ),
) -> None:
    """Train every arm, and print each one's mean gain over the allocator with its range over the seeds."""
    rows = [["Id", "Steps", *ARMS]]
    for name in (find_env(one).name for one in env or env_ids()):
        if not (path := out / f"{name}.json").exists():
            write_json(
                path, {"version": 1, **{arm: [gain(name, arm, seed) for seed in SEEDS] for arm in ARMS}}
            )
        gains = [json.loads(path.read_text())[arm] for arm in ARMS]
        cells = [f"{sum(one) / len(one):+.1f} ({min(one):+.1f} to {max(one):+.1f})" for one in gains]
        rows.append([f"`{name}`", f"{FEWER_STEPS.get(name, STEPS):,}", *cells])
    print("\n".join(markdown_rows(rows)))


if __name__ == "__main__":
    run_script(main)
