"""A user's allocator of the OFDMA problem: its check, and its play on the three ids."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.wrappers import OracleReward
from tests.environments import play
from tests.ofdma.problems import paper

pytestmark = pytest.mark.usefixtures("own_registry")
every_id = pytest.mark.parametrize("env_id", ["OFDMA-v0", "OFDMAQueue-v0", "OFDMADeadline-v0"])
DISTURBED = {"outage_share": 0.3, "outage_slots": 3, "csi_delay_slots": 2, "csi_error_db": 3}
# On two devices with a gain of 10, each sends at an SNR of 1/2 or 1/4, and runs its CPU at 50 MHz.
ANSWER = {"owner": [0, 1], "cpu_power_w": [0.025, 0.025], "tx_power_w": [0.05, 0.025]}


def register_published():
    mec_gym.register_allocator("ofdma", "mine", lambda problem: mec_gym.solve(problem, "waterfilling"))


def solve(answer, **fields):
    mec_gym.register_allocator("ofdma", "mine", lambda problem: answer)
    return mec_gym.solve(paper(0, gain=np.full((2, 2), 10), **fields), "mine")


@every_id
@pytest.mark.parametrize("fields", [{}, DISTURBED], ids=["steady", "disturbed"])
def test_the_published_allocator_scores_the_same_under_a_users_name(env_id, fields):
    register_published()
    result = mec_gym.evaluate(env_id, ["waterfilling", "mine"], 3, bound=False, slots=40, **fields).data
    published, mine = (result["policies"][name]["scores"] for name in ("waterfilling", "mine"))
    assert mine == pytest.approx(published, rel=1e-5)


@every_id
def test_it_serves_as_an_oracle(env_id):
    register_published()
    rewards = []
    for oracle in ("waterfilling", "mine"):
        env = OracleReward(gym.make(f"mec_gym/{env_id}", slots=24), oracle)
        rewards.append(play(env, mec_gym.make_policy("random", env), 0)[1])
    assert rewards[0].any()
    np.testing.assert_allclose(*rewards, atol=1e-4)


def test_its_own_powers_count_in_an_environment():
    def half_speed(problem):
        return {"owner": [-1] * 10, "cpu_power_w": problem.power_w / 4, "tx_power_w": [0] * 10}

    mec_gym.register_allocator("ofdma", "mine", half_speed)
    result = mec_gym.evaluate("OFDMA-v0", ["mine"], 1, bound=False, slots=2).data
    assert result["policies"]["mine"]["mean"] == pytest.approx(5 * 5e7 / 2.5e9)


def test_the_objective_is_worked_out_from_the_decision():
    solution = solve({**ANSWER, "objective": 1e30, "status": "optimal"})
    assert solution.capacity_hz == pytest.approx(5e7 + 1e9 * np.log2([1.5, 1.25]))
    assert solution.objective == pytest.approx(1e8 + 1e9 * np.log2(1.875))
    assert solution.status == "feasible"


def test_owners_alone_get_the_optimal_power():
    best = mec_gym.solve(paper(0, gain=np.full((2, 2), 10)), "exact")
    assert solve({"owner": [1, 0]}).objective == pytest.approx(best.objective)


def test_a_missed_requirement_is_a_status():
    solution = solve(ANSWER, required_hz=5e8)
    assert solution.status == "infeasible"
    assert "device 1 lacks" in solution.message


@pytest.mark.parametrize(
    ("answer", "fields", "named"),
    [
        ({**ANSWER, "tx_power_w": [0.09, 0]}, {}, "device 0 spends"),
        ({**ANSWER, "owner": [0, -1]}, {}, "subcarrier 1 has power but no owner"),
        (ANSWER, {"max_cpu_hz": 1e7}, "device 0 runs at"),
        (ANSWER, {"server_hz": 1e8}, "the server has a load"),
        ({**ANSWER, "owner": [0, 2]}, {}, "owner must hold"),
        ({**ANSWER, "cpu_power_w": [0, np.nan]}, {}, r"cpu_power_w\[1\]"),
        ({"owner": [0, 1], "cpu_power_w": [0, 0]}, {}, "lacks tx_power_w"),
        ({}, {}, "lacks owner"),
    ],
)
def test_a_bad_answer_is_named(answer, fields, named):
    with pytest.raises(mec_gym.InputError, match=named):
        solve(answer, **fields)
