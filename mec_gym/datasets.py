"""A policy's episodes as a Minari data set, for offline reinforcement learning."""

import importlib.util
from typing import Any

import gymnasium

from mec_gym.api import find_policy, make_policy
from mec_gym.config.reading import Config, resolve_scenario
from mec_gym.core.errors import InputError
from mec_gym.core.seeds import check_seed, training_seed


def save_dataset(
    env: str,
    policy: Any,
    dataset_id: str,
    episodes: int = 100,
    seed: int = 0,
    *,
    config: Config = None,
    **fields: Any,
) -> Any:
    """Play `policy`, store its episodes with their masks under `dataset_id`, and return Minari's data set.

    `policy` and the keywords are as for `evaluate`. The episodes come from the training seeds, so an agent
    that learns from them has seen none of those that `evaluate` plays.
    """
    if not all(map(importlib.util.find_spec, ("minari", "jax", "h5py"))):
        raise InputError("save_dataset needs Minari: install the extra with pip install '.[minari]'.")
    import minari

    if isinstance(episodes, bool) or not isinstance(episodes, int) or episodes < 1:
        raise InputError(f"episodes must be a positive whole number, but it is {episodes!r}.")
    _check_free(dataset_id)
    record, scenario = resolve_scenario(env, config, fields)
    name, found = find_policy(record, policy)
    keywords = found.adapt(scenario).to_dict()
    collector = minari.DataCollector(
        gymnasium.make(record.id, uniform_info=True, **keywords), record_infos=True
    )
    act = make_policy(found, collector)
    first = training_seed(check_seed(seed, 2**32), 0)
    for episode in range(episodes):
        observation, _ = collector.reset(seed=first + episode)
        done = False
        while not done:
            observation, _, terminated, truncated, _ = collector.step(act(observation))
            done = terminated or truncated
    summary = f"{episodes} episodes of {name} on {record.id}."
    dataset = collector.create_dataset(
        dataset_id, algorithm_name=name, description=summary, requirements=["mec-gym"]
    )
    collector.close()
    return dataset


def _check_free(dataset_id: str) -> None:
    from minari.dataset.minari_dataset import parse_dataset_id
    from minari.storage import get_dataset_path

    try:
        parse_dataset_id(dataset_id)
    except (TypeError, ValueError):
        raise InputError(f"dataset_id must look like mec-gym/cga-v0, but it is {dataset_id!r}.") from None
    if get_dataset_path(dataset_id).exists():
        raise InputError(
            f"The data set {dataset_id} exists. Choose another dataset_id, or delete it with Minari."
        )
