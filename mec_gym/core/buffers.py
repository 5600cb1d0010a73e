"""The arrays through which every setting's kernel reports a step."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from mec_gym.compiled.kernels import inner
from mec_gym.core.types import Array, Bools, Floats, Floats32, Ints

LIMIT = 10.0  # every entry of an observation lies in [-LIMIT, LIMIT]
RUNNING, TERMINATED, TRUNCATED = 0, 1, 2  # the values of `Output.end`
Arrays = TypeVar("Arrays", bound=tuple[Any, ...])


class Output(NamedTuple):
    """One row for each environment. A kernel steps only the `RUNNING` rows, and gives the rest reward 0."""

    observation: Floats32  # (n, layout.size)
    reward: Floats
    offset: Floats  # a part of the reward that no action changes; learners subtract it to cut noise
    end: Array  # int8: RUNNING, TERMINATED or TRUNCATED
    invalid: Bools  # the action was masked, and counted as a rejection
    steps: Ints  # taken in this episode
    choice: Ints  # the last `Discrete` action, which a baseline compares with its plan


def new_output(num_envs: int, observation_size: int) -> Output:
    """Buffers for environments that have not been reset yet."""
    return Output(
        observation=np.zeros((num_envs, observation_size), np.float32),
        reward=np.zeros(num_envs),
        offset=np.zeros(num_envs),
        end=np.full(num_envs, TERMINATED, np.int8),
        invalid=np.zeros(num_envs, np.bool_),
        steps=np.zeros(num_envs, np.int64),
        choice=np.zeros(num_envs, np.int64),
    )


@inner
def begin_step(out: Output, row: int) -> bool:
    """Clear the last step's report. False if the row's episode is over."""
    out.reward[row] = 0.0
    out.offset[row] = 0.0
    out.invalid[row] = False
    if out.end[row] != RUNNING:
        return False
    out.steps[row] += 1
    return True


@inner
def put(observation: Floats32, index: int, value: float) -> int:
    """Write one entry of an observation, clipped to the space, and return the next index."""
    observation[np.uint64(index)] = min(max(value, -LIMIT), LIMIT)  # unsigned: no test for wrapping around
    return index + 1


@inner
def put_all(observation: Floats32, index: int, features: tuple[float, ...]) -> int:
    """Write one entity's features, and return the next index.

    `features` is a named tuple of floats, built with keywords, whose `_fields` name the layout's part.
    """
    for offset in range(len(features)):
        put(observation, index + offset, features[offset])
    return index + len(features)


def with_room(arrays: Arrays, length: int) -> Arrays:
    """`arrays`, a named tuple, or a copy grown so that axis 1 of each holds `length` entries."""
    held = arrays[0].shape[1]
    if length <= held:
        return arrays
    grown = []
    for array in arrays:
        grown.append(np.zeros((len(array), length + length // 8, *array.shape[2:]), array.dtype))
        grown[-1][:, :held] = array
    return type(arrays)(*grown)
