"""What each training aid is worth to PPO at equal steps: none, the advantage oracle and cloning."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mec_gym
from mec_gym.cli import run_script
from mec_gym.core.registry import env_ids, find_env
from mec_gym.evaluation.gains import gain
from mec_gym.evaluation.table import markdown_rows
from mec_gym.files.atomic import write_json
from mec_gym.files.documents import read_document

SEEDS = (0, 1, 2)
EPISODES = 200
STEPS = 32_768
FEWER_STEPS = {"MultiAP-v0": 16_384, "MultiAPJobs-v0": 6_144, "MultiAPMobile-v0": 16_384}  # steps are dear
ARMS = ("no oracle", "advantage", "imitation")


def options(name: str, arm: str) -> dict[str, Any]:
    """Each arm has its own recipe on raw state. So few steps need short rounds."""
    env = find_env(name)
    shared = {"observation": "raw", "steps": FEWER_STEPS.get(name, STEPS), "loads": 1, "validations": 2}
    if arm == "advantage":
        return {**shared, "oracle": env.allocator}
    shared |= {"num_envs": 32, "rollout_steps": 32, "batch_size": 256}
    if arm == "imitation":
        teacher = env.policy(str(env.strong))
        fits = not teacher.needs(env.make_scenario(observation="raw"))
        return {**shared, "imitate": env.strong if fits else env.allocator}
    return shared


def trained_gain(name: str, arm: str, seed: int) -> float:
    """Over the published allocator on unseen episodes, in per cent, or in points for a share."""
    run = mec_gym.train(name, seed=seed, progress=False, **options(name, arm))
    data = mec_gym.evaluate(name, {arm: run.policy}, EPISODES, bound=False).data
    unit: Any = " points" if data["score_is_share"] else "%"
    return gain(data, data["policies"][arm]["difference"], unit).value


def main(
    env: Annotated[list[str] | None, typer.Option(help="An id. Repeatable.", show_default="all")] = None,
    out: Annotated[Path, typer.Option(help="A folder for the results. Finished ids are kept.")] = Path(
        "runs/oracles"
    ),
) -> None:
    """Train every arm, and print each one's mean gain over the allocator with its range over the seeds."""
    rows = [["Id", "Steps", *ARMS]]
    for name in (find_env(one).name for one in env or env_ids()):
        path = out / f"{name}.json"
        if not path.exists():
            gains = {arm: [trained_gain(name, arm, seed) for seed in SEEDS] for arm in ARMS}
            write_json(path, {"version": 1, **gains})
        stored = read_document(path)
        cells = [
            f"{np.mean(stored[arm]):+.1f} ({min(stored[arm]):+.1f} to {max(stored[arm]):+.1f})"
            for arm in ARMS
        ]
        rows.append([f"`{name}`", f"{FEWER_STEPS.get(name, STEPS):,}", *cells])
    print("\n".join(markdown_rows(rows)))


if __name__ == "__main__":
    run_script(main)
