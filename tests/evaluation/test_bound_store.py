import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import mec_gym
from mec_gym.core.registry import find_env
from mec_gym.evaluation import bound_store, rollout
from mec_gym.evaluation.rollout import bound_scores, solve_bounds

ENV = find_env("Offload-v0")
SHORT = ENV.make_scenario(slots=4)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv(bound_store.VARIABLE)
    monkeypatch.setattr(bound_store, "cache_folder", lambda: tmp_path)
    return tmp_path / "bounds"


@pytest.fixture
def solved(folder, monkeypatch):
    """Gives the seeds that a call had to solve, once its bounds are found to be the solver's."""
    seeds = []

    def counted(env, scenario, part, threads):
        seeds.extend(part)
        return solve_bounds(env, scenario, part, threads)

    def call(first, count, scenario=SHORT, env=ENV):
        seeds.clear()
        found = bound_scores(env, scenario, count, first).tolist()
        assert found == solve_bounds(env, scenario, range(first, first + count))
        return list(seeds)

    monkeypatch.setattr(rollout, "solve_bounds", counted)
    return call


def test_only_new_seeds_are_solved_also_across_files(solved):
    assert solved(1022, 3) == [1022, 1023, 1024]
    assert solved(1022, 3) == []
    assert solved(1021, 5) == [1021, 1025]
    assert solved(1021, 5) == []


def test_another_field_id_or_code_is_another_entry(solved, monkeypatch):
    solved(0, 1)
    fair = find_env("OffloadFair-v0")
    assert solved(0, 1, SHORT.replace(reject_cost=7)) == [0]
    assert solved(0, 1, fair.make_scenario(**SHORT.to_dict()), fair) == [0]
    monkeypatch.setattr(bound_store, "_code_digest", lambda: "edited")
    assert solved(0, 1) == [0]


def test_the_code_counts_with_every_file(tmp_path, monkeypatch):
    (file := tmp_path / "deep" / "solver.py").parent.mkdir()
    monkeypatch.setattr(bound_store, "_PACKAGE", tmp_path)
    digests = {file.write_text(text) and bound_store._code_digest.__wrapped__() for text in ("a", "b", "a")}
    assert len(digests) == 2


def test_a_file_counts_by_its_content_and_not_its_name(solved, trace, write):
    text = trace.read_text()
    assert solved(0, 1, SHORT.replace(trace=write(text))) == [0]
    assert solved(0, 1, SHORT.replace(trace=write(text, "copy"))) == []
    assert solved(0, 1, SHORT.replace(trace=write("".join(text.splitlines(True)[:200])))) == [0]


def test_a_users_own_simulator_is_never_stored(solved):
    class Own(ENV.simulator):
        pass

    own = type(ENV)(**{**vars(ENV), "simulator": Own})
    assert [solved(0, 1), solved(0, 1, env=own), solved(0, 1, env=own)] == [[0]] * 3


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:-4] + b"00}}", os.urandom(9).__add__]
)
def test_a_damaged_entry_is_solved_and_stored_again(solved, folder, damage):
    solved(0, 2)
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [solved(0, 2), solved(0, 2)] == [[0, 1], []]


def test_a_full_disk_costs_only_time_and_keeps_what_was_stored(solved, folder, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    solved(0, 1)
    monkeypatch.setattr(os, "fsync", full)
    assert [solved(0, 2), solved(0, 2)] == [[1], [1]]
    assert len(list(folder.iterdir())) == 1


def test_runs_at_once_store_nothing_wrong(solved):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda first: bound_scores(ENV, SHORT, 3, first), range(12)))
    assert len(solved(0, 14)) <= 11


def test_the_files_used_longest_ago_make_room(solved, folder, monkeypatch):
    monkeypatch.setenv(bound_store.VARIABLE, "0.01")  # two files
    for age, first in enumerate((0, 5000)):
        solved(first, 1)
        os.utime(next(folder.glob(f"*-{first // bound_store.BLOCK}.bounds")), (age, age))
    assert [solved(0, 1), solved(9000, 1), solved(0, 1), solved(5000, 1)] == [[], [9000], [], [5000]]
    assert len(list(folder.iterdir())) == 2


@pytest.mark.parametrize("value", ["lots", "-1", "nan"])
def test_a_bad_limit_is_named(monkeypatch, value):
    monkeypatch.setenv(bound_store.VARIABLE, value)
    with pytest.raises(mec_gym.InputError, match=bound_store.VARIABLE):
        bound_scores(ENV, SHORT, 1, 0)
