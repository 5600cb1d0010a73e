"""Copy trained agents into the package."""

from pathlib import Path
from typing import Annotated

import typer

from mec_gym.cli import run_script
from mec_gym.core.errors import InputError
from mec_gym.core.registry import find_env
from mec_gym.files.atomic import write_file
from mec_gym.learning import cards


def shipped_name(card: cards.Card) -> str:
    """The algorithm's name; ppo-raw for PPO on raw state where that is not the default observation."""
    algo = card.training.algo
    default = getattr(find_env(card.env).make_scenario(), "observation", None)
    if algo == "ppo" and card.observation not in (None, default):
        return cards.RAW_NAME
    if algo not in ("ppo", "mappo", "vine", "multi-vine", "idqn"):
        raise InputError(f"The package ships no {algo} agents.")
    return algo


def main(folders: Annotated[list[Path], typer.Argument(help="Run folders.")]) -> None:
    """Each agent takes the place of the one that has its name."""
    for folder in folders:
        card = cards.read_card(folder)
        env = find_env(card.env)
        name = shipped_name(card)
        for file in (cards.WEIGHTS, cards.CARD):
            write_file(cards.shipped_place(env, name) / file, (folder / file).read_bytes())
        print(f"{folder} is now {name} of {env.name}.")


if __name__ == "__main__":
    run_script(main)
