"""Baselines score as they did, bounds only tighten, and the shipped agents' names go on working."""

import functools

import numpy as np
import pytest

import mec_gym
from tests.released.releases import RELEASES, STORED, agent_scores, read

SHIPPED = {"ppo", "ppo-raw", "mappo"}  # the weights behind these names may improve
# The heuristics whose constants have improved since a release. The changelog tells of each.
REFITTED = {"d553043": {"priced"}, "70cdeda": set()}
SCORES = {release: read(STORED / release / "scores.json") for release in RELEASES}

every_release_and_id = pytest.mark.parametrize(
    ("release", "env_id"), [(release, env_id) for release in RELEASES for env_id in SCORES[release]]
)


@functools.cache
def played(env_id):
    """The baselines of every release, on the episodes that they all recorded."""
    names = {name for scores in SCORES.values() for name in scores.get(env_id, ())}
    return mec_gym.evaluate(env_id, sorted(names - {"bound", *SHIPPED}), 2, seed=11, slots=12).to_dict()


@every_release_and_id
@pytest.mark.usefixtures("declared_constants")
def test_baselines_score_as_they_did_and_the_bound_is_at_least_as_tight(release, env_id):
    recorded = SCORES[release][env_id]
    names = sorted(recorded.keys() - {"bound", *SHIPPED})
    result = played(env_id)
    for name in set(names) - REFITTED[release]:
        assert result["policies"][name]["scores"] == pytest.approx(recorded[name], rel=1e-5), name

    if "bound" in recorded:
        check_bound(result, recorded, names)


def check_bound(result, recorded, names):
    """It lies between the old bound and the best score of a baseline."""
    sign = 1 if result["higher_is_better"] else -1
    bound = sign * np.array(result["bound"]["scores"])
    old_bound = sign * np.array(recorded["bound"])
    best = (sign * np.array([recorded[name] for name in names])).max(axis=0)
    slack = 1e-5 * abs(old_bound)
    assert (bound <= old_bound + slack).all()
    assert (bound >= best - slack).all()


@every_release_and_id
def test_the_shipped_agents_load_and_act(release, env_id):
    names = SHIPPED & SCORES[release][env_id].keys()
    assert "ppo" in names
    for name in names:
        assert np.isfinite(agent_scores(env_id, name)).all(), name
