"""A user's allocators of the admission and partition problems: their checks, policy and oracle."""

import gymnasium as gym
import pytest

import mec_gym
from mec_gym.admission.problem import AdmissionProblem, PartitionProblem
from mec_gym.wrappers import OracleReward
from tests.environments import play, sampler

AUCTION = AdmissionProblem([5, 3, 2], [2, 2, 1], [1, 1, 4], [0, 0, 1], [0, 0], [3, 3], [4])
CHAIN = PartitionProblem([1, 8, 1], [[0, 1, 3], [1, 2, 1]], device_hz=1, vm_hz=4, rate_bps=1, pinned=[0])


@pytest.mark.parametrize("env_id", ["Admission-v0", "Admission-v1"])
@pytest.mark.parametrize("fields", [{}, {"outage_share": 0.3}])
def test_calling_the_published_allocator_plays_and_advises_as_it_does(own_registry, env_id, fields):
    mec_gym.register_allocator("admission", "mine", lambda problem: mec_gym.solve(problem, "jcc"))
    policies = mec_gym.evaluate(env_id, ["mine", "jcc"], 3, bound=False, slots=16, **fields).data["policies"]
    assert policies["mine"]["scores"] == policies["jcc"]["scores"]
    regrets = []
    for oracle in ("mine", "jcc"):
        env = OracleReward(gym.make(f"mec_gym/{env_id}", slots=3, **fields), oracle)
        regrets.append(play(env, sampler(env, 0), 0)[1].tolist())
    assert regrets[0] == regrets[1]


@pytest.mark.parametrize(
    ("problem", "answer", "objective"),
    [
        (AUCTION, {"admitted": [True, False, False], "objective": 99}, 5),
        (AUCTION, {"admitted": [0, 0, 1]}, 2),
        (CHAIN, {"offloaded": [False, True, False]}, 1 + 3 + 2 + 1 + 1),
    ],
)
def test_the_objective_is_worked_out_from_the_decision(own_registry, problem, answer, objective):
    mec_gym.register_allocator(problem.setting, "mine", lambda problem: answer)
    assert mec_gym.solve(problem, "mine").objective == objective


@pytest.mark.parametrize(
    ("problem", "answer", "message"),
    [
        (AUCTION, {"admitted": [True, True, False]}, "station 0 gives 4 subchannels of 3"),
        (AUCTION, {"admitted": [True, False, True]}, "cloud 0 has a load of 5"),
        (AUCTION, {"admitted": [0, 2, 0]}, r"admitted\[1\]"),
        (AUCTION, {"admitted": [True]}, "admitted must be a list of 3"),
        (AUCTION, {"winners": [0]}, "lacks admitted"),
        (CHAIN, {"offloaded": [True, True, False]}, "Node 0 is pinned"),
        (CHAIN, {"offloaded": [False, True, True]}, "Node 2 is pinned or is the output"),
    ],
)
def test_a_bad_answer_names_its_fault(own_registry, problem, answer, message):
    mec_gym.register_allocator(problem.setting, "mine", lambda problem: answer)
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.solve(problem, "mine")
