"""A plain Gymnasium environment, wherever a built-in id works."""

import copy
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.envs.classic_control import CartPoleEnv, PendulumEnv
from gymnasium.utils.env_checker import check_env, data_equivalence

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.wrappers import OracleReward
from tests.plain.toys import Echo, Shop, dear, one, prices, two

SHOP = "lab/Shop-v0"
pytestmark = pytest.mark.usefixtures("shop")


@pytest.fixture
def shop(own_registry):
    mec_gym.register_env(SHOP, Shop, policies={"one": one, "two": two}, allocator="one")


def rewards_of(env, act, seed):
    observation, _ = env.reset(seed=seed)
    rewards = []
    done = False
    while not done:
        observation, reward, terminated, truncated, _ = env.step(act(observation))
        rewards.append(reward)
        done = terminated or truncated
    return rewards


def scores(env_id, policy, episodes=3, **fields):
    return mec_gym.evaluate(env_id, {"it": policy}, episodes, **fields).data["policies"]["it"]["scores"]


def test_gym_make_gives_the_users_own_environment():
    env = gym.make(SHOP, stock=3)
    bare = Shop(stock=3)
    assert type(env.unwrapped) is Shop
    assert env.observation_space == bare.observation_space
    observation, info = env.reset(seed=4)
    assert data_equivalence(observation, bare.reset(seed=4)[0], exact=True)
    assert info == {"day": 0, "episode_seed": 4}
    assert data_equivalence(env.step(2), bare.step(2), exact=True)
    assert env.step(2)[4] == {"day": 2, "metrics": {"score": pytest.approx(prices(4)[:2] @ [2, 1])}}
    assert env.reset(options={"stock": 1})[0]["stock"] == 1


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_passes_gymnasiums_check_and_can_be_copied_and_made_again():
    check_env(gym.make(SHOP), skip_render_check=True)
    env = gym.make(SHOP, days=4)
    env.reset(seed=1)
    for other in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert other.step(1)[1] == prices(1)[0]
    assert env.unwrapped.day == 0
    assert len(rewards_of(gym.make(env.spec), one(None), 0)) == 4


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_make_vec_is_gymnasiums_own_vector_environment(mode):
    ours = gym.make_vec(SHOP, 3, autoreset_mode=mode)
    theirs = gym.vector.SyncVectorEnv([lambda: gym.make(SHOP)] * 3, autoreset_mode=mode)
    assert ours.observation_space == theirs.observation_space
    assert data_equivalence(ours.reset(seed=2)[0], theirs.reset(seed=2)[0], exact=True)
    for _ in range(12):
        *mine, my_info = ours.step(np.array([0, 1, 2]))
        *expected, info = theirs.step(np.array([0, 1, 2]))
        assert data_equivalence(mine, expected, exact=True)
        assert my_info["day"].tolist() == info["day"].tolist()
        if "final_info" in info:
            assert my_info["final_info"]["day"].tolist() == info["final_info"]["day"].tolist()
            assert data_equivalence(list(my_info["final_obs"]), list(info["final_obs"]), exact=True)
    assert ours.get_attr("stock") == theirs.get_attr("stock")


def test_the_score_is_the_return_and_gains_are_paired():
    data = mec_gym.evaluate(SHOP, episodes=4, seed=7).data
    of_one = [prices(seed).sum() for seed in range(7, 11)]
    of_two = [2 * prices(seed)[:3].sum() for seed in range(7, 11)]
    assert list(data["policies"]) == ["one", "two", "random"]
    assert data["policies"]["two"]["scores"] == pytest.approx(of_two)
    assert data["policies"]["two"]["difference"]["mean"] == pytest.approx(np.mean(of_two) - np.mean(of_one))


def test_every_form_of_a_policy_is_shown_the_users_observation():
    mec_gym.register_policy(SHOP, "dear", lambda env: dear(env, 5))
    expected = [sum(rewards_of(Shop(), dear(None, 5), seed)) for seed in range(3)]
    batched = mec_gym.batched(lambda seen: np.where(seen["price"][:, 0] > 5, 2, 0))
    for policy in ("dear", dear(None, 5), batched, mec_gym.through(lambda env: env, dear(None, 5))):
        assert scores(SHOP, policy) == pytest.approx(expected)
    env = gym.make(SHOP)
    assert sum(rewards_of(env, mec_gym.make_policy("dear", env), 0)) == expected[0]
    envs = gym.make_vec(SHOP, 3)
    actions = mec_gym.make_policy("dear", envs)(envs.reset(seed=0)[0])
    assert actions.tolist() == [2 if prices(seed)[0] > 5 else 0 for seed in range(3)]


def test_the_environments_own_score_and_metrics_are_used():
    mec_gym.register_env("lab/Left-v0", Shop, {"one": one, "two": two}, higher_is_better=False, costly=True)
    comparison = mec_gym.evaluate("lab/Left-v0", ["one", "two"], 2)
    assert comparison.to_frame()[["score", "days"]].to_numpy().tolist() == [[1, 5], [1, 5], [0, 3], [0, 3]]
    assert "days" in str(comparison)


def test_a_record_holds_observations_and_infos():
    frame = mec_gym.record(SHOP, "two", seed=3)
    assert frame["day"].tolist() == [1, 2, 3]
    assert frame["observation"][1] == {"price": [prices(3)[1]], "stock": 4}


def test_a_scenario_can_change_fields_and_the_reward_but_not_the_score():
    mec_gym.register_scenario(
        "lab/Short-v0", SHOP, days=2, reward=lambda step: step.before["price"][:, 0] * 3
    )
    assert rewards_of(gym.make("lab/Short-v0"), one(None), 1) == pytest.approx(3 * prices(1)[:2])
    assert scores("lab/Short-v0", "one", 1) == pytest.approx([prices(0)[:2].sum()])
    with pytest.raises(mec_gym.InputError, match="keyword of its constructor"):
        mec_gym.register_scenario("lab/Storm-v0", SHOP, conditions=lambda conditions, rng: None)


def test_constants_can_be_fitted():
    mec_gym.register_policy(SHOP, "dear", dear, constants={"above": (8.5, 1, 9)})
    fitted = mec_gym.fit(SHOP, "dear", generations=5)
    assert np.mean(scores(SHOP, fitted, 30)) > 2 * np.mean(scores(SHOP, "dear", 30))


def test_the_fields_are_the_constructors_keywords():
    scenario = find_env(SHOP).make_scenario(prices=(2, 3))
    assert scenario.to_dict() == {"stock": 6, "days": 5, "env_gamma": 1.0, "prices": [2, 3], "costly": False}
    assert gym.make(SHOP, prices=[2, 3]).unwrapped.prices == (2, 3)
    for name in ("gamma", "env_gamma"):
        assert scores(SHOP, "one", 1, **{name: 0}) == pytest.approx([prices(0)[0]])
    for fields, message in [({"slots": 3}, "Unknown"), ({"stock": "many"}, "stock"), ({"days": len}, "days")]:
        with pytest.raises(mec_gym.InputError, match=message):
            gym.make(SHOP, **fields)


def test_a_keyword_may_have_any_name():
    def make(slots=2, seed=1, width=3, total=4, copy=5, control="x", horizon=np.inf):
        return Shop(days=slots + seed + width + total + copy)

    mec_gym.register_env("lab/Names-v0", make, total=0)
    assert gym.make("lab/Names-v0", slots=1, seed=2, env_width=3, copy=4).unwrapped.days == 10
    assert len(mec_gym.record("lab/Names-v0", lambda observation: 0)) == 11


def test_a_training_field_with_a_keywords_name_says_which_it_sets():
    from mec_gym.learning.experiment import resolve

    with pytest.warns(mec_gym.InputWarning, match="set env_gamma"):
        experiment = resolve(SHOP, None, {"gamma": 0.5})
    assert (experiment.training.gamma, experiment.scenario.env_gamma) == (0.5, 1.0)


ACTIONS = [
    spaces.Box(np.array([0, -5.0]), np.array([1000, -4.0]), dtype=np.float64),
    spaces.Box(-np.inf, np.inf, (2, 2)),
    spaces.Box(3, np.inf, (1,)),
    spaces.Box(2, 5, (2,), np.int64),
    spaces.Discrete(3, start=4),
    spaces.MultiDiscrete([[2, 5], [3, 4]], start=[[1, 0], [0, -2]]),
    spaces.MultiBinary(3),
]
OBSERVATIONS = [
    spaces.Discrete(4, start=-1),
    spaces.Box(0, 1e-9, (2, 3), np.float64),
    spaces.Box(0, 255, (4, 4, 3), np.uint8),
    spaces.Tuple([spaces.Discrete(2), spaces.Box(-1, 1, (2,))]),
    spaces.Dict({"allowed": spaces.MultiBinary(2), "b": spaces.Dict({"c": spaces.MultiDiscrete([2, 3])})}),
    spaces.Box(-np.inf, np.inf, ()),
    spaces.MultiBinary(3),
]


@pytest.mark.parametrize(("observations", "actions"), list(zip(OBSERVATIONS, ACTIONS, strict=True)), ids=str)
def test_any_spaces_reach_a_policy_and_the_environment_unchanged(observations, actions):
    actions.seed(0)
    chosen = actions.sample()

    def constant(env):
        def act(observation):
            flat = spaces.flatten(observations, observation)
            np.testing.assert_array_equal(flat, spaces.flatten(observations, env.shown))
            assert observations.contains(observation)
            return chosen

        return act

    mec_gym.register_env("lab/Echo-v0", Echo, {"same": constant}, observations=observations, actions=actions)
    policies = mec_gym.evaluate("lab/Echo-v0", episodes=3).data["policies"]
    assert policies["same"]["scores"] == pytest.approx([4 * np.sum(chosen)] * 3)
    assert len(set(policies["random"]["scores"])) > 1

    forms = gym.make_vec("lab/Echo-v0", 1).simulator.spaces
    forms.network_action.seed(0)
    assert actions.contains(forms.from_network(np.array([forms.network_action.sample()]))[0])
    assert forms.network_action.contains(forms.to_network(np.array([chosen]))[0])
    np.testing.assert_allclose(forms.from_network(forms.to_network(np.array([chosen])))[0], chosen, rtol=1e-5)


def test_the_environments_own_masks_bind_random_and_reach_a_model():
    class Masked(Shop):
        def action_masks(self):
            return [True, False, self.day == 0]

    class Last:
        def predict(self, observation, action_masks):
            return 2 * action_masks[:, 2]

    mec_gym.register_env("lab/Masked-v0", Masked)
    played = {tuple(mec_gym.record("lab/Masked-v0", "random", seed)["action"]) for seed in range(12)}
    assert played == {(0, 0, 0, 0, 0), (2, 0, 0, 0, 0)}
    assert scores("lab/Masked-v0", Last(), 1) == pytest.approx([2 * prices(0)[0]])


@pytest.mark.parametrize("cls", [CartPoleEnv, PendulumEnv])
def test_gymnasiums_own_environments_score_their_returns(cls):
    def act(observation):
        return int(observation[2] > 0) if cls is CartPoleEnv else -observation[2:]

    mec_gym.register_env("lab/Classic-v0", cls, max_episode_steps=50)
    bare = gym.wrappers.TimeLimit(cls(), 50)
    assert scores("lab/Classic-v0", act) == pytest.approx(
        [sum(rewards_of(bare, act, seed)) for seed in range(3)]
    )


@pytest.mark.parametrize("mode", ["paired", "myopic", "advantage"])
def test_an_agent_that_acts_as_the_oracle_has_no_regret(mode):
    assert rewards_of(OracleReward(gym.make(SHOP), mode=mode), one(None), 0) == [0] * 5


def test_each_oracle_mode_by_hand():
    price = prices(5)
    myopic = rewards_of(OracleReward(gym.make(SHOP), mode="myopic"), two(None), 5)
    assert myopic == pytest.approx(price[:3])
    # The agent sells out after three days, and is then charged what the oracle goes on to earn.
    paired = rewards_of(OracleReward(gym.make(SHOP)), two(None), 5)
    assert paired == pytest.approx([price[0], price[1], price[2] - price[3] - price[4]])
    limited = rewards_of(OracleReward(gym.make(SHOP, max_episode_steps=4)), two(None), 5)
    assert limited == pytest.approx([price[0], price[1], price[2] - price[3]])
    # The second item of day 0 was spare. Each later one is missed on the last day on which it would sell.
    advantage = rewards_of(OracleReward(gym.make(SHOP), mode="advantage"), two(None), 5)
    assert advantage == pytest.approx([price[0], price[1] - price[4], price[2] - price[3]])


def test_a_paired_oracle_plays_out_only_the_rows_that_have_ended():
    envs = OracleReward(gym.make_vec(SHOP, 2, autoreset_mode="SameStep"))
    envs.reset(seed=0)
    rewards = np.array([envs.step(np.array([2, 1]))[1] for _ in range(5)])
    assert rewards[:3, 0].sum() == pytest.approx(2 * prices(0)[:3].sum() - prices(0).sum())
    assert not rewards[:, 1].any()


def test_a_journal_brings_back_running_episodes():
    record = find_env(SHOP)
    first, second = (record.make_simulator(record.make_scenario(), 2) for _ in range(2))
    first.reset_all(3)
    first.step([2, 1])
    first.reset(1, 4)
    first.step([1, 2])
    second.reset_all(3)
    second.replay(first.journal())
    assert [(env.stock, env.price) for env in second.envs] == [(3, prices(3)[2]), (4, prices(4)[1])]


@pytest.mark.figures
def test_the_commands_take_the_id(cli, tmp_path):
    assert "one (published), two, random" in cli("list", "--env", SHOP)[1]
    config = tmp_path / "shop.yaml"
    config.write_text(cli("config", f"tests.plain.toys:{SHOP}", "--set", "days=2")[1])
    code, _, _ = cli("eval", "--config", config, "--episodes", 3, "--out", tmp_path / "out")
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert code == 0
    assert results["allocator"]["scores"] == pytest.approx([prices(seed)[:2].sum() for seed in range(3)])
    assert cli("eval", "--env", SHOP, "--episodes", 2, "--vary", "days=2,3")[0] == 0
