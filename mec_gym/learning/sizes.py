"""About how much memory a run needs, and the smaller values that it takes where a recipe's are too large."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from gymnasium.spaces import flatdim

from mec_gym.config.training import MULTI_AGENT, REPLAYING, VINE, Training
from mec_gym.core.agents import agent_layout
from mec_gym.core.records import EnvRecord
from mec_gym.core.scenario import MAX_NUMBERS, ArrivalScenario, Scenario

MEMORY_BYTES = 3 * 10**9  # for a run's arrays. With Python and its libraries, that stays under 4 GB.
_PIECES_BYTES = 5 * 10**8  # the hidden layers of a network that takes its batch in pieces
_KEPT_TABLES = 8  # of a layer's size that an update holds, for each layer of a network that does not
_VALIDATION_NUMBERS = 2**28  # in all the observations of one validation: some 15 s of a network's time
_LEAST = {"num_envs": 1, "replay_size": 256, "batch_size": 16, "rollout_steps": 2}


class Sizes(NamedTuple):
    """Counts of numbers, in the largest of a run's scenarios."""

    episode: float  # that a simulator holds for a row
    sample: int  # in the observation of one sample
    scores: int  # that a network gives for one sample
    cells: int  # of the grid that the shared network reads
    agents: int  # samples that one step gives
    episode_steps: int


def measure(env: EnvRecord, scenarios: Sequence[Scenario], algo: str) -> Sizes:
    """The sizes that `algo` meets."""
    scenario = max(scenarios, key=lambda one: one.footprint())
    simulator = env.make_simulator(scenario, 1)
    layout = simulator.layout
    scores = flatdim(simulator.spaces.network_action)
    if not layout.structured:
        return Sizes(scenario.footprint(), layout.size, scores, 1, 1, 1)
    agents = 1
    if algo in MULTI_AGENT:
        agents = layout.sizes[layout.rows]
        layout = agent_layout(layout)
    sample = 3 * layout.size if algo == "mappo" else layout.size  # its critic has two more views
    cells = layout.sizes[layout.rows] * layout.sizes.get(str(layout.columns), 1)
    steps = scenario.slots
    if layout.form.rejects and isinstance(scenario, ArrivalScenario):  # a step decides on one job
        steps = math.ceil(scenario.slots * scenario.jobs_per_slot)
    return Sizes(scenario.footprint(), sample, math.ceil(scores / agents), cells, agents, steps)


def memory_bytes(sizes: Sizes, training: Training) -> float:
    """What the simulators, the stored samples and an update take together."""
    scenarios = len(training.loads) * math.prod(len(values) for values in training.vary.values())
    copies = 1 if training.oracle is None else 3  # an oracle has its own view, and its rollouts
    episodes = 8 * sizes.episode * copies * training.num_envs * scenarios

    step_samples = training.num_envs * sizes.agents
    round_samples = step_samples * training.rollout_steps
    batch = min(training.batch_size, round_samples)
    if training.algo in REPLAYING:
        batch = training.batch_size
        stored = scenarios * training.replay_size * 2 * sizes.sample
    elif training.algo in VINE:  # only the present round is held, but twice while it is joined
        stored = 2 * round_samples * (sizes.sample + 2 * training.tries * sizes.scores)
    else:
        stored = scenarios * round_samples * (sizes.sample + 2 * sizes.scores)
    if training.imitate is not None:
        stored += 2 * round_samples * sizes.sample
    stepping = 3 * step_samples * sizes.sample
    update = batch * (2 * sizes.sample + 8 * sizes.scores)
    return episodes + 4 * (stored + stepping + update) + _network_bytes(sizes, training, batch, scenarios)


def _network_bytes(sizes: Sizes, training: Training, batch: int, scenarios: int) -> float:
    if training.network == "mlp":  # two first layers of 64, with gradients, Adam's moments and stored copies
        return 4 * 2 * 64 * (sizes.sample + sizes.scores) * (4 * scenarios + 8)
    if training.algo in ("sac", "dqn"):
        networks = 3 if training.algo == "sac" else 1
        return 4 * networks * _KEPT_TABLES * (training.depth + 1) * batch * sizes.cells * training.width
    return _PIECES_BYTES


def fits(sizes: Sizes, training: Training) -> bool:
    """Whether the run stays within `MEMORY_BYTES`, and each batch of episodes within its own limit."""
    return sizes.episode * training.num_envs <= MAX_NUMBERS and memory_bytes(sizes, training) <= MEMORY_BYTES


def shrunk(sizes: Sizes, training: Training, fixed: Collection[str]) -> Training:
    """Halve whichever field frees the most memory, until the run fits. Those in `fixed` stay as they are."""
    fields = ["num_envs", "replay_size", "batch_size"] if training.algo in REPLAYING else ["num_envs"]
    training = _halved(sizes, training, [name for name in fields if name not in fixed])
    if not fits(sizes, training) and "loads" not in fixed:
        training = training.replace(loads=1)
    if "num_envs" not in fixed and "rollout_steps" not in fixed and training.algo not in REPLAYING:
        training = _halved(sizes, training, ["rollout_steps"])
    return training


def _halved(sizes: Sizes, training: Training, fields: Sequence[str]) -> Training:
    while not fits(sizes, training):
        values = {name: getattr(training, name) // 2 for name in fields}
        options = [training.replace(**{name: half}) for name, half in values.items() if half >= _LEAST[name]]
        if "num_envs" in fields and sizes.episode * training.num_envs > MAX_NUMBERS:
            options = options[:1]
        if not options:
            break
        training = min(options, key=lambda option: memory_bytes(sizes, option))
    return training


def validation_episodes(sizes: Sizes, training: Training) -> int:
    """The recipe's, or fewer where the observations are so large that a validation would take minutes."""
    affordable = _VALIDATION_NUMBERS // (sizes.episode_steps * sizes.agents * sizes.sample)
    return min(training.validation_episodes, max(affordable, 2))
