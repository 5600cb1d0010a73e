"""The examples, on small budgets. `tests/libraries` runs the one that needs Optuna."""

from examples import own_network, single_file_ppo, team
from mec_gym.learning.algorithms.choice import torch_threads


def test_the_single_file_ppo_learns_and_takes_no_masked_action():
    with torch_threads(1):
        result = single_file_ppo.main(steps=10_000, episodes=2).data
    mine, cga = (result["policies"][name]["mean"] for name in ("mine", "cga"))
    assert mine < cga + 0.5 * (result["random"]["mean"] - cga)


def test_the_own_network_trains_and_acts_at_another_size(capsys):
    run = own_network.main(steps=3072, episodes=2)
    assert run.curve[-1][1] < run.curve[0][1] and capsys.readouterr().out.count("raw state") == 2


def test_the_decentralised_heuristic_beats_waterfilling():
    policies = team.main(steps=512, episodes=6).data["policies"]
    assert (
        policies["thrifty"]["mean"] < policies["waterfilling"]["mean"] and policies["mappo"]["given"]["team"]
    )
