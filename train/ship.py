"""Copy trained agents into the package."""

from pathlib import Path
from typing import Annotated

import typer

from mec_gym.cli import run_script
from mec_gym.core.errors import InputError
from mec_gym.core.registry import find_env
from mec_gym.files.atomic import write_file
from mec_gym.leaderboard.tables import FEATURES, MAIN
from mec_gym.learning import cards
from mec_gym.sweep import store
from mec_gym.sweep.plan import read_plan

LEADERBOARD = Path(__file__).parents[1] / "configs" / "leaderboard.yaml"


def leaders() -> list[Path]:
    """The leaderboard's best PPO agent of each environment under its default observation, by validation."""
    (jobs, _, out), folders = read_plan(LEADERBOARD), []
    for group in dict.fromkeys(job.group for job in jobs):
        own = [job for job in jobs if job.group == group]
        rivals = [job for job in own if job.label == FEATURES] or [job for job in own if job.label == MAIN]
        scored = [
            (result["facts"]["validation_score"], job) for job in rivals if (result := store.load(out, job))
        ]
        if len(scored) < len(rivals):
            raise InputError(f"{group} has unfinished jobs: run `mec-gym sweep {LEADERBOARD}` first.")
        pick = max if rivals[0].experiment().env.higher_is_better else min
        folders.append(store.job_folder(out, pick(scored, key=lambda pair: pair[0])[1]))
    return folders


def main(
    folders: Annotated[
        list[Path] | None, typer.Argument(help="Run folders.", show_default="the leaderboard's best")
    ] = None,
) -> None:
    """A team ships as mappo. One agent ships as ppo under the default observation, and else as ppo-raw."""
    for folder in folders or leaders():
        card = cards.read_card(folder)
        env = find_env(card.env)
        usual = card.observation == getattr(env.make_scenario(), "observation", None)
        name = "mappo" if card.training.algo == "mappo" else cards.SHIPPED_NAME if usual else cards.RAW_NAME
        for file in (cards.WEIGHTS, cards.CARD):
            write_file(cards.shipped_place(env, name) / file, (folder / file).read_bytes())
        print(f"{folder} is now {name} of {env.name}.")


if __name__ == "__main__":
    run_script(main)
