import threading

import numpy as np
import pytest

import mec_gym
from mec_gym.compiled import threads
from mec_gym.core.registry import find_env
from mec_gym.evaluation.rollout import bound_scores, roll_out
from tests.environments import every_variant


def test_parts_cover_each_row_once_on_several_threads(monkeypatch):
    monkeypatch.setenv(threads.VARIABLE, "3")
    done = threads.in_parts(
        lambda rows: (range(rows.first, rows.last), threading.get_ident()), threads.split_rows(200, 10)
    )
    assert [row for rows, _ in done for row in rows] == list(range(200))
    assert len(done) == 3 and len({thread for _, thread in done}) > 1


@every_variant
def test_results_do_not_depend_on_the_threads(env_id, fields, monkeypatch):
    env = find_env(env_id)
    scenario, results = env.make_scenario(**fields), []
    for count in ("1", "3"):
        monkeypatch.setenv(threads.VARIABLE, count)
        scores = roll_out(env, scenario, env.policy(env.allocator), 200, 0).metrics["score"]
        results.append(np.append(scores, bound_scores(env, scenario, 3, 0) if env.bound else []))
    np.testing.assert_array_equal(*results)


def test_a_bad_count_is_named(monkeypatch):
    monkeypatch.setenv(threads.VARIABLE, "many")
    with pytest.raises(mec_gym.InputError, match="MEC_GYM_THREADS"):
        threads.thread_count()
