import numpy as np
import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.world.arrivals import Arrivals, holding_slots, load_workload, mean_holding_slots, split_ranges
from tests.environments import every_id


def source(**fields):
    scenario = find_env("Offload-v0").make_scenario(**fields)
    return Arrivals(scenario, scenario.marks())


def counts(slots=200_000, **fields):
    return np.bincount(source(**fields).draw(np.random.default_rng(0), slots).slot, minlength=slots)


def test_poisson_counts_have_their_rate_as_mean_and_variance():
    drawn = counts(arrival_rate=2.5)
    assert (drawn.mean(), drawn.var()) == pytest.approx((2.5, 2.5), rel=0.02)


def test_bursts_keep_the_mean_and_follow_the_markov_chain():
    drawn = counts(arrivals="bursty")
    calm = 3 / (0.8 + 0.2 * 4)
    rate_variance = 0.2 * 0.8 * (3 * calm) ** 2
    memory = 1 - 1 / 8 - (1 / 8) * 0.2 / 0.8
    assert drawn.mean() == pytest.approx(3, rel=0.02)
    assert drawn.var() == pytest.approx(3 + rate_variance, rel=0.04)
    assert np.cov(drawn[1:], drawn[:-1])[0, 1] == pytest.approx(rate_variance * memory, rel=0.05)


def test_load_replaces_the_rate():
    hold = holding_slots(np.random.default_rng(0), 10, 40, 10**6).mean()
    assert hold == pytest.approx(mean_holding_slots(10, 40), rel=0.005)
    assert counts(load=0.5).mean() * 6 * hold / 180 == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("split", ["train", "validation", "test"])
def test_every_range_of_a_trace_offers_the_stated_load(trace, split):
    slot, marks = source(trace=trace, split=split, load=0.7).draw(np.random.default_rng(0), 50_000)
    assert (marks["cpu"] * marks["duration_s"] * marks["tasks"]).sum() / (50_000 * 180) == pytest.approx(
        0.7, rel=0.01
    )
    assert marks["cpu"].min() >= 1 and marks["cpu"].max() <= 11 and marks["duration_s"].max() <= 40
    assert (np.diff(slot) >= 0).all() and slot[-1] < 50_000
    if split == "train":
        assert marks["cpu"].mean() == pytest.approx(6, rel=0.01)


def test_the_ranges_cover_the_trace_and_share_no_job(trace):
    assert list(split_ranges(load_workload(trace)).values()) == [
        slice(0, 240),
        slice(240, 300),
        slice(300, 400),
    ]
    drawn = [
        source(trace=trace, split=split).draw(np.random.default_rng(0), 2000).marks["cpu"]
        for split in ("train", "test")
    ]
    assert set(drawn[0]) & set(drawn[1]) <= {1.0, 11.0}  # only clipped sizes coincide


def test_a_window_keeps_the_files_order_and_spacing(tmp_path):
    path = tmp_path / "even.csv"
    path.write_text("arrival_s,duration_s,cpu,user\n" + "".join(f"{i},1,1,u{i:02}\n" for i in range(40)))
    slot, marks = source(trace=path, arrival_rate=0.5, hold_slots=4, max_hold_slots=4000).draw(
        np.random.default_rng(1), 100
    )
    assert set(np.diff(slot)) == {2}
    assert set(np.diff(marks["user"]) % 24) == {1}


def test_a_trace_too_short_to_split_is_refused(tmp_path):
    path = tmp_path / "short.csv"
    path.write_text("arrival_s,duration_s,cpu\n0,1,1\n1,1,1\n")
    with pytest.raises(mec_gym.InputError, match=r"short\.csv is too short"):
        source(trace=path)


@every_id
def test_each_environment_with_arrivals_takes_bursts_and_traces(env_id, trace):
    record = find_env(env_id)
    if "trace" not in record.scenario.model_fields:
        pytest.skip("nothing arrives in this environment")
    sources = [{}, {"arrivals": "bursty"}, {"trace": trace}, {"trace": trace, "split": "train"}]
    results = [
        mec_gym.evaluate(env_id, [record.allocator], 3, bound=False, slots=30, **one).to_dict()
        for one in sources
    ]
    assert len({result["allocator"]["mean"] for result in results}) == 4
    assert results[2]["scenario"]["split"] == "test"
