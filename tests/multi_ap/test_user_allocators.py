"""A user's allocator, as a method, as a policy and as an oracle."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym

IDS = ["mec_gym/MultiAP-v0", "mec_gym/MultiAPJobs-v0", "mec_gym/MultiAPMobile-v0"]
PROBLEM = {
    "setting": "multi_ap",
    "capacity": [[9, 18], [4, 4], [0, 1]],
    "server_ap": [0, 1, 1],
    "demand": [[1, 4], [3, 1]],
    "bandwidth_demand": [[0.001, None], [0.001, 1.0]],
}

pytestmark = pytest.mark.usefixtures("own_registry")


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("fields", [{}, {"outage_share": 0.4, "outage_slots": 3}])
def test_one_that_calls_mtp_scores_as_mtp_does(env_id, fields):
    mec_gym.register_allocator("multi_ap", "mine", lambda problem: mec_gym.solve(problem, "mtp"))
    result = mec_gym.evaluate(env_id, ["mtp", "mine"], 2, bound=False, slots=24, **fields).to_dict()
    published, mine = (result["policies"][name]["scores"] for name in ("mtp", "mine"))
    assert mine == pytest.approx(published, rel=1e-5)


@pytest.mark.parametrize("env_id", IDS)
def test_it_serves_as_an_oracle(env_id):
    mec_gym.register_allocator("multi_ap", "mine", lambda problem: mec_gym.solve(problem, "mtp"))
    rewards = []
    for oracle in ("mtp", "mine"):
        env = mec_gym.wrappers.OracleReward(gym.make(env_id, slots=12), oracle, "advantage")
        observation, _ = env.reset(seed=1)
        policy = mec_gym.make_policy("random", env)
        for _ in range(4):
            observation, reward, *_ = env.step(policy(observation))
            rewards.append(reward)
    assert any(rewards) and rewards[4:] == pytest.approx(rewards[:4], abs=1e-4)


def test_the_rest_of_a_solution_is_worked_out_from_the_tasks():
    mec_gym.register_allocator("multi_ap", "mine", lambda problem: {"tasks": [[3, 1e-9, -1e-9], [2, 1, 0]]})
    solution = mec_gym.solve(PROBLEM, "mine")
    assert solution.utility.tolist() == [3, 3]
    assert solution.objective == pytest.approx(np.log(9))
    assert solution.link_utilisation == pytest.approx([0.005, 1])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"utility": [1, 1]}, "lacks the field 'tasks'"),
        ({"tasks": [[1, 0, 0]]}, "tasks must be a table of 2 × 3"),
        ({"tasks": [[1, 0, 0], [-1, 0, 0]]}, r"tasks\[1\]\[0\] must not be negative"),
        ({"tasks": [[4.5, 0, 0], [1, 0, 0]]}, "server 0 take 19 of resource 1, whose capacity is 18"),
        ({"tasks": [[1, 0, 0], [0, 1.25, 0]]}, "1.25 times the link of access point 1"),
        ({"tasks": [[0, 0.5, 0], [1, 0, 0]]}, "server 1, which is out of its range"),
        ({"tasks": [[1, 0, 0], [0, 0, 0.1]]}, "server 2, which has no capacity"),
    ],
)
def test_an_infeasible_answer_is_refused_by_its_constraint(answer, message):
    mec_gym.register_allocator("multi_ap", "mine", lambda problem: answer)
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.solve(PROBLEM, "mine")
