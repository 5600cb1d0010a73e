"""What conditions and disturbances mean on every id. Each setting's tests work an outage out by hand."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import env_ids, find_env
from mec_gym.evaluation.phrases import beaten_episodes
from tests.environments import SHORT, every_id, every_variant, play, sampler

pytestmark = pytest.mark.usefixtures("own_registry")
BEGINS = 6  # the slot in which an outage begins, or the channel changes


def ids_with(field, has=True):
    ids = [one for one in env_ids() if (field in find_env(one).scenario.model_fields) == has]
    return pytest.mark.parametrize("env_id", ids, ids=lambda env_id: env_id.removeprefix("mec_gym/"))


def under(env_id, function, **fields):
    """A new id that has these conditions."""
    new_id = f"lab/Case{len(env_ids())}-v0"
    mec_gym.register_scenario(new_id, base=env_id, conditions=function, **{**SHORT, **fields})
    return new_id


def baselines(env_id):
    return [name for name, policy in find_env(env_id).policies.items() if policy.compared]


def until_slot(env_id, name, slot, **fields):
    """All that a policy is shown and does, in the steps that come before `slot`."""
    record = find_env(env_id)
    needs = record.policy(name).needs(record.make_scenario(**fields))
    env = gym.make(env_id, **{**fields, **needs})
    policy = mec_gym.make_policy(name, env)
    observation, _ = env.reset(seed=3)
    shown = []
    for _ in range(env.unwrapped.simulator.step_after(slot).item()):
        action = policy(observation)
        shown += [observation, np.ravel(action)]
        observation = env.step(action)[0]
    return np.concatenate(shown)


def observations_of(env_id):
    field = find_env(env_id).scenario.model_fields.get("observation")
    return [{}, {"observation": "raw"}] if field and field.default != "raw" else [{}]


@every_variant
def test_conditions_that_change_nothing_give_the_bases_episodes(env_id, fields):
    def nothing(conditions, rng):
        rng.random(100)

    base, same = gym.make(env_id, **fields), gym.make(under(env_id, nothing, **fields))
    expected, found = (play(env, sampler(env, 0), 5) for env in (base, same))
    np.testing.assert_array_equal(found[0], expected[0])
    np.testing.assert_array_equal(found[1], expected[1])
    assert found[3]["metrics"] == pytest.approx(expected[3]["metrics"])


@every_id
def test_nothing_reveals_an_outage_before_it_begins_or_when_it_will_end(env_id):
    def outage(first, last):
        def down(conditions, rng):
            conditions.capacity[first:last, 0] = 0

        return under(env_id, down)

    calm, short, long = outage(0, 0), outage(BEGINS, BEGINS + 2), outage(BEGINS, None)
    for fields in observations_of(env_id):
        for name in baselines(env_id):
            before = [until_slot(one, name, BEGINS, **fields) for one in (calm, long)]
            np.testing.assert_array_equal(*before, err_msg=name)
            during = [until_slot(one, name, BEGINS + 2, **fields) for one in (short, long)]
            np.testing.assert_array_equal(*during, err_msg=name)
        told = [until_slot(one, "random", BEGINS + 3, **fields) for one in (calm, long)]
        assert not np.array_equal(*told)


@ids_with("csi_delay_slots")
def test_nothing_reveals_the_true_channel_where_reports_are_late(env_id):
    def stronger(factor):
        def change(conditions, rng):
            conditions.gain[BEGINS:] *= factor

        return under(env_id, change, csi_delay_slots=2, csi_error_db=1)

    usual, weak = stronger(1), stronger(0.01)
    first_decision = gym.make(usual).unwrapped.simulator
    first_decision.reset(0, 3)
    for fields in observations_of(env_id):
        for name in baselines(env_id):
            # The results of slot BEGINS differ, so only its first decision must be the same.
            expected, found = (until_slot(one, name, BEGINS + 1, **fields) for one in (usual, weak))
            before = len(until_slot(usual, name, BEGINS, **fields))
            one_step = before // first_decision.step_after(BEGINS).item()
            np.testing.assert_array_equal(found[: before + one_step], expected[: before + one_step], name)
    scores = [play(env, sampler(env, 0), 3)[3]["metrics"]["score"] for env in map(gym.make, (usual, weak))]
    assert scores[0] != scores[1]


@every_id
def test_the_bound_holds_under_any_conditions(env_id):
    scenario = find_env(env_id).make_scenario()

    def wild(conditions, rng):
        conditions.capacity *= rng.choice([0, 0.5, 1, 3], conditions.capacity.shape)
        conditions.gain *= rng.choice([0, 0.1, 1, 10], conditions.gain.shape)
        if scenario.has_arrivals:
            conditions.arrivals *= rng.choice([0, 1, 2], conditions.arrivals.shape)

    blurred = {"csi_delay_slots": 1, "csi_error_db": 4} if hasattr(scenario, "csi_error_db") else {}
    data = mec_gym.evaluate(under(env_id, wild, **blurred), baselines(env_id), 3).data
    assert np.isfinite(data["bound"]["mean"])
    assert {name: beaten_episodes(data, one) for name, one in data["policies"].items()} == dict.fromkeys(
        baselines(env_id), 0
    )


@every_id
def test_with_every_server_down_scores_are_finite_and_a_warning_says_why(env_id):
    with pytest.warns(mec_gym.InputWarning, match="Every server is down"):
        data = mec_gym.evaluate(env_id, baselines(env_id), 2, outage_share=1, **SHORT).data
    assert np.isfinite([data["bound"]["mean"], *(one["mean"] for one in data["policies"].values())]).all()
    usual = mec_gym.evaluate(env_id, [data["allocator"]["name"]], 2, bound=False, **SHORT).data
    assert (data["allocator"]["mean"] < usual["allocator"]["mean"]) == data["higher_is_better"]


@every_id
def test_a_row_of_a_disturbed_batch_is_the_single_environment(env_id):
    fields = {"outage_share": 0.3, "outage_slots": 3, **SHORT}
    if "csi_error_db" in find_env(env_id).scenario.model_fields:
        fields |= {"csi_delay_slots": 1, "csi_error_db": 2}
    batch, single = gym.make_vec(env_id, 3, **fields), gym.make(env_id, **fields)
    expected, *_ = play(single, mec_gym.make_policy("random", single), 11)
    policy, (observations, _) = mec_gym.make_policy("random", batch), batch.reset(seed=10)
    for observation in expected:
        np.testing.assert_array_equal(observations[1], observation)
        observations = batch.step(policy(observations))[0]


def test_outages_have_the_share_and_the_mean_length_that_were_asked_for():
    scenario = find_env("Offload-v0").make_scenario(slots=20_000, outage_share=0.2, outage_slots=5)
    down = scenario.draw_conditions(0).capacity == 0
    spells = np.count_nonzero(down[1:] & ~down[:-1])
    assert down.mean() == pytest.approx(0.2, rel=0.05)
    assert down.sum() / spells == pytest.approx(5, rel=0.05)


@pytest.mark.parametrize("traced", [False, True])
def test_a_load_profile_scales_the_arrivals_of_each_part(traced, trace):
    fields = {"load_profile": [0.5, 2, 0], "slots": 300, **({"trace": trace} if traced else {})}
    simulator = gym.make("mec_gym/OFDMAQueue-v0", **fields).unwrapped.simulator
    simulator.reset(0, 0)
    rng = np.random.default_rng(0)
    slots = np.concatenate([simulator.arrivals.draw(rng, 300, simulator.conditions).slot for _ in range(50)])
    light, heavy, idle = np.bincount(slots // 100, minlength=3)
    assert heavy / light == pytest.approx(4, rel=0.1) and idle == 0


@pytest.mark.parametrize(
    ("table", "value", "message"),
    [
        ("capacity", lambda old: -old, r"conditions.capacity\[0\]\[0\] must not be negative"),
        ("gain", lambda old: old * np.nan, r"conditions.gain\[0\]\[0\]\[0\] must be a number"),
        ("arrivals", lambda old: old[:3], "conditions.arrivals must be a list of 12"),
        ("capacity", lambda old: old * 1e300, "conditions.capacity holds 1e"),
        ("gain", lambda old: 1 / 0, "faulty raised ZeroDivisionError"),
        ("gains", lambda old: old, "faulty raised AttributeError"),
    ],
)
def test_bad_conditions_are_named_and_the_environment_stays_usable(table, value, message):
    broken = [False]

    def faulty(conditions, rng):
        if broken[0]:
            setattr(conditions, table, value(getattr(conditions, table)))

    env = gym.make(under("Offload-v0", faulty))
    expected = play(env, sampler(env, 0), 1)[1]
    broken[0] = True
    with pytest.raises(mec_gym.InputError, match=message):
        env.reset(seed=1)
    broken[0] = False
    np.testing.assert_array_equal(play(env, sampler(env, 0), 1)[1], expected)


def test_conditions_that_do_not_repeat_are_refused_in_a_comparison():
    def unseeded(conditions, rng):
        conditions.capacity *= np.random.default_rng().random()

    with pytest.raises(mec_gym.InputError, match="two different tables of capacity"):
        mec_gym.evaluate(under("Offload-v0", unseeded), ["cga"], 2)


@ids_with("csi_error_db", has=False)
def test_an_id_without_channel_reports_refuses_their_fields(env_id):
    with pytest.raises(mec_gym.InputError, match="takes no csi_error_db"):
        gym.make(env_id, csi_error_db=3)


@ids_with("load_profile", has=False)
def test_an_id_without_arrivals_refuses_factors_on_them(env_id):
    def busy(conditions, rng):
        conditions.arrivals *= 2

    with pytest.raises(mec_gym.InputError, match="takes no load_profile"):
        gym.make(env_id, load_profile=[1, 2])
    with pytest.raises(mec_gym.InputError, match=r"conditions\.arrivals must stay at 1"):
        gym.make(under(env_id, busy)).reset(seed=0)
