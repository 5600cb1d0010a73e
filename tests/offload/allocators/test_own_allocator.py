"""A user's allocator of the offloading problem: its check, and the policy and oracle that play it."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.offload.problem import OffloadProblem
from mec_gym.wrappers import OracleReward
from tests.environments import play, sampler

PROBLEM = OffloadProblem(
    user=[0, 0, 1],
    demand=[4, 4, 4],
    delay=[[1, 2], [1, 2], [1, None]],
    energy=np.zeros((3, 2)),
    access_cost=[[1, 2], [1, 2]],
    ap_slots=[2, 2],
    server_capacity=[8, 4],
    reject_cost=10,
)


@pytest.mark.parametrize(("env_id", "published"), [("Offload-v0", "cga"), ("OffloadFair-v0", "fga")])
@pytest.mark.parametrize("fields", [{}, {"outage_share": 0.3, "csi_delay_slots": 1, "csi_error_db": 3}])
def test_calling_the_published_allocator_plays_and_advises_as_it_does(
    own_registry, env_id, published, fields
):
    mec_gym.register_allocator("offload", "mine", lambda problem: mec_gym.solve(problem, published))
    policies = mec_gym.evaluate(env_id, ["mine", published], 3, bound=False, slots=16, **fields).data[
        "policies"
    ]
    assert policies["mine"]["scores"] == policies[published]["scores"]
    regrets = []
    for oracle in ("mine", published):
        env = OracleReward(gym.make(f"mec_gym/{env_id}", slots=3, **fields), oracle)
        regrets.append(play(env, sampler(env, 0), 0)[1].tolist())
    assert regrets[0] == regrets[1]


def test_the_objective_is_worked_out_from_the_decision(own_registry):
    answer = {"ap": [0, 1, -1], "server": [0, 1, -1], "objective": 0}
    mec_gym.register_allocator("offload", "mine", lambda problem: answer)
    assert mec_gym.solve(PROBLEM, "mine").objective == 2 + 4 + 10


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"ap": [0, 0, 0], "server": [0, 0, 1]}, "access point 0 has 3 connections of 2"),
        ({"ap": [0, 1, 0], "server": [1, 1, 0]}, "server 1 has a load of 8"),
        ({"ap": [0, 0, 1], "server": [0, 0, 1]}, "task 2 uses a missing link"),
        ({"ap": [0, 0, -1], "server": [0, 0, 1]}, "task 2 names no path"),
        ({"ap": [0, 0.5, 0], "server": [0, 0, 1]}, r"ap\[1\] must be a whole number"),
        ({"ap": [0, 0], "server": [0, 0]}, "ap must be a list of 3"),
        ({"ap": [0, 0, 0]}, "lacks server"),
    ],
)
def test_a_bad_answer_names_its_fault(own_registry, answer, message):
    mec_gym.register_allocator("offload", "mine", lambda problem: answer)
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.solve(PROBLEM, "mine")
