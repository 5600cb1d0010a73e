"""Each id has a class, and what the class's docstring says of its arguments and spaces is true."""

import ast
import inspect
import re

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces

from mec_gym import envs
from mec_gym.core.registry import find_env

CLASSES = {
    "Offload-v0": envs.OffloadEnv,
    "OffloadFair-v0": envs.OffloadFairEnv,
    "MultiAP-v0": envs.MultiAPEnv,
    "MultiAPJobs-v0": envs.MultiAPJobsEnv,
    "MultiAPMobile-v0": envs.MultiAPMobileEnv,
    "OFDMA-v0": envs.OFDMAEnv,
    "OFDMAQueue-v0": envs.OFDMAQueueEnv,
    "OFDMADeadline-v0": envs.OFDMADeadlineEnv,
    "Admission-v0": envs.AdmissionV0Env,
    "Admission-v1": envs.AdmissionEnv,
    "LocalOrEdge-v0": envs.LocalOrEdgeEnv,
}
every_id = pytest.mark.parametrize("name", CLASSES)


def sections(name):
    """The text under each heading of the docstring."""
    _, *pieces = re.split(r"^## (.+)$", inspect.getdoc(CLASSES[name]), flags=re.MULTILINE)
    return dict(zip(pieces[::2], pieces[1::2], strict=True))


@every_id
def test_an_id_gives_its_class_and_the_class_alone_gives_that_id(name):
    made = gym.make(f"mec_gym/{name}", slots=7).unwrapped
    direct = CLASSES[name](slots=7)
    assert type(made) is CLASSES[name]
    assert direct.record.id == f"mec_gym/{name}"
    assert direct.scenario == made.scenario
    assert direct.scenario.slots == 7


@every_id
def test_a_docstring_has_every_section_and_names_its_allocator_and_direction(name):
    record = find_env(name)
    text = sections(name)
    assert list(text) == ["Action", "Observation", "Reward", "Episode end", "Arguments"]
    assert f"(`{record.allocator}`)" in CLASSES[name].__doc__
    assert ("Higher is better" if record.higher_is_better else "Lower is better") in text["Reward"]
    assert f"`mec-gym config {name}`" in text["Arguments"]


@every_id
def test_the_documented_arguments_exist_and_have_those_defaults(name):
    pairs = re.findall(r"`(\w+)=([^`]+)`", sections(name)["Arguments"])
    documented = {field: ast.literal_eval(value) for field, value in pairs}
    defaults = dict(find_env(name).scenario())
    assert len(documented) >= 5
    assert documented == {field: defaults[field] for field in documented}


@every_id
def test_the_documented_parts_are_those_of_the_observation(name):
    bullets = re.findall(r"^- (.+?):", sections(name)["Observation"], flags=re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(bullets))) == set(CLASSES[name]().layout)


@every_id
def test_the_documented_action_spaces_are_the_real_ones(name):
    text = " ".join(sections(name)["Action"].split())
    documented = re.findall(r'(?:`control="(\w+)"` it is )?`((?:Box|Discrete|MultiDiscrete)\([^`]+)`', text)
    assert documented
    for control, formula in documented:
        env = CLASSES[name](control=control) if control else CLASSES[name]()
        assert eval(formula, {**vars(spaces), **dict(env.scenario)}) == env.action_space


def test_a_class_plays_the_episode_of_its_id():
    made = gym.make("mec_gym/Offload-v0", servers=6)
    direct = envs.OffloadEnv(servers=6)
    assert direct.action_space.n == 1 + 8 * 6
    assert np.array_equal(direct.reset(seed=3)[0], made.reset(seed=3)[0])
    assert direct.step(0)[1] == made.step(0)[1] == -25  # the cost of a rejection
