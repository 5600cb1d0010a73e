"""A user's own policy in each form, and a comparison as a table."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.multiagent import parallel_env
from mec_gym.wrappers import DictObservation
from tests.environments import SHORT, every_id, play

ENV = "mec_gym/Offload-v0"
LAYOUT = gym.make(ENV).unwrapped.layout


def last_allowed(mask):
    return (mask * np.arange(33)).argmax(axis=-1)


def test_the_plain_batched_and_wrapped_forms_of_a_rule_score_the_same():
    forms = {
        "plain": lambda seen: last_allowed(LAYOUT.mask(seen)),
        "batched": mec_gym.batched(lambda seen: last_allowed(LAYOUT.mask(seen))),
        "through": mec_gym.through(DictObservation, lambda seen: last_allowed(seen["action_mask"])),
    }
    plain, batched, through = mec_gym.evaluate(ENV, forms, 5, bound=False, **SHORT).data["policies"].values()
    assert plain["scores"] == batched["scores"] == through["scores"] and plain["mean"] < 25


def test_a_team_scores_what_it_does_under_pettingzoo():
    def act(own):
        return np.sin(own[-11:] * 5)

    env = parallel_env("OFDMAQueue-v0", **SHORT)
    seen = env.reset(seed=4)[0]
    while env.agents:
        seen, *_, infos = env.step({agent: act(own) for agent, own in seen.items()})
    result = mec_gym.evaluate("OFDMAQueue-v0", [mec_gym.per_agent(act)], 1, 4, **SHORT).data
    assert result["policies"]["act"]["mean"] == infos["device_0"]["metrics"]["score"]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (mec_gym.batched(lambda seen: np.zeros(3)), r"shape \(2,\).*not \(3,\)"),
        (mec_gym.batched(lambda seen: np.full(2, np.nan)), "holds nan"),
        (lambda seen: [0, 0], "shape"),
        (mec_gym.per_agent(abs), "no multi-agent form"),
    ],
)
def test_a_bad_policy_is_named(policy, message):
    with pytest.raises(mec_gym.InputError, match=message):
        mec_gym.evaluate(ENV, [policy], 2)


def test_a_comparison_is_a_frame_a_repr_and_html_in_which_names_stay_text():
    comparison = mec_gym.evaluate(ENV, {"<b>": "cga", "priced": "priced"}, 3, seed=5, bound=False, **SHORT)
    frame, env = comparison.to_frame(), gym.make(ENV, **SHORT)
    metrics = play(env, mec_gym.make_policy("priced", env), 6)[3]["metrics"]
    assert len(frame) == 6 and dict(frame.iloc[4]) == {"policy": "priced", "episode": 1, "seed": 6, **metrics}
    assert "&lt;b&gt;" in comparison._repr_html_() and "<b>" not in comparison._repr_html_()
    assert repr(comparison) == str(comparison) and "gain over cga" in repr(comparison)


@every_id
def test_a_record_has_a_row_for_each_step(env_id):
    env = gym.make(env_id, **SHORT)
    observations, rewards, _, info = play(env, mec_gym.make_policy("random", env), 2)
    frame = mec_gym.record(env_id, "random", seed=2, **SHORT)
    assert frame["reward"].tolist() == rewards.tolist() and frame.attrs["metrics"] == info["metrics"]
    np.testing.assert_array_equal(np.stack(frame["observation"]), observations[:-1])


def test_a_record_decodes_the_action():
    placed = mec_gym.record(ENV, "cga", **SHORT).query("not rejected")
    assert (1 + 4 * placed["ap"] + placed["server"]).tolist() == placed["action"].tolist()


class Counting:
    """A recurrent model: it rejects every third task of its episode, and else takes the first path."""

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        count = np.zeros(len(observation)) if state is None else np.where(episode_start, 0, state)
        return (count % 3 > 0).astype(int), count + 1


def test_a_recurrent_model_keeps_its_state_through_an_episode():
    env, expected = gym.make("mec_gym/Offload-v0", **SHORT), []
    for seed in range(3):
        steps = iter(range(10**6))
        expected.append(play(env, lambda seen, s=steps: int(next(s) % 3 > 0), seed)[3]["metrics"]["score"])
    result = mec_gym.evaluate("Offload-v0", [Counting()], 3, bound=False, **SHORT).data
    assert result["policies"]["Counting"]["scores"] == pytest.approx(expected) and max(expected) < 25
