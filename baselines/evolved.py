"""The manual's table of how far `evolved` leads the best baseline of each id."""

from pathlib import Path

from page_tables import put_table

from mec_gym.cli import run_script
from mec_gym.core.records import EnvRecord
from mec_gym.core.registry import env_ids, find_env
from mec_gym.evaluation.comparison import compare
from mec_gym.evaluation.gains import gain, worst_gain
from mec_gym.heuristics.stock import EVOLVED

PAGE = Path(__file__).parents[1] / "docs" / "fitting.md"
EPISODES = {1.0: 400, 0.4: 200, 0.7: 200, 1.3: 200}  # by factor on the load
SEED = 20_000


def main() -> None:
    """Play every shipped `evolved`, and write the table."""
    rows = [["Id", "Best baseline", "Gain of `evolved`", "Worst load", "Simulator steps", "CPU time (s)"]]
    for env in map(find_env, env_ids()):
        if EVOLVED in env.policies:
            rows.append(_row(env))
            print(*rows[-1], sep="   ")
    put_table(PAGE, "evolved", rows, figures_from=2)


def _row(env: EnvRecord) -> list[str]:
    policy = env.policy(EVOLVED)
    differences = []
    for load, episodes in EPISODES.items():
        data = compare(env, env.make_scenario().at_load(load), {EVOLVED: policy}, episodes, SEED, False).data
        differences.append(data["policies"][EVOLVED]["against_best"])
    index, worst = worst_gain(data, differences)
    return [
        f"`{env.name}`",
        f"`{differences[0]['name']}`",
        str(gain(data, differences[0])),
        f"{worst} at {list(EPISODES)[index]:g}",
        f"{policy.fitted.simulator_steps:,}",
        f"{policy.fitted.cpu_s:.0f}",
    ]


if __name__ == "__main__":
    run_script(main)
