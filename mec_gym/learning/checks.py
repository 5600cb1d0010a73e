"""The options of a run that do not go together, refused before anything is built or written."""

from collections.abc import Sequence

from mec_gym.config.training import MULTI_AGENT, REPLAYING, VINE, Training
from mec_gym.core.agents import agent_layout, multi_agent_fields
from mec_gym.core.errors import InputError
from mec_gym.core.layout import Layout
from mec_gym.core.records import EnvRecord
from mec_gym.heuristics.fitted import baseline_record
from mec_gym.learning import aids
from mec_gym.learning.errors import plain_misfit
from mec_gym.learning.experiment import MAX_SAMPLE_NUMBERS, Experiment


def check_options(experiment: Experiment) -> None:
    """All that can be told from the options alone."""
    env, scenario, training = experiment
    if not env.structured:
        _check_plain(env, training)
    if training.algo in MULTI_AGENT or training.own_credit:
        multi_agent_fields(env, getattr(scenario, "control", None))
    _check_vine(env, training)
    if training.oracle is None and training.oracle_mode != "paired":
        raise InputError(f"oracle_mode={training.oracle_mode} needs an oracle, such as {env.allocator}.")
    if training.first_oracle and training.oracle_mode != "advantage":
        raise InputError("first_oracle needs an oracle with oracle_mode=advantage.")
    if training.own_credit:
        _check_own_credit(env, training)
    if training.imitate is not None:
        if training.algo in MULTI_AGENT:
            raise InputError(f"{training.algo} takes no behaviour cloning: set imitate=none.")
        teacher = aids.baseline(training.imitate)
        baseline_record(env, teacher).check_fit(f"imitate={teacher}", scenario)
    if training.num_envs * training.rollout_steps < 2:
        raise InputError("num_envs × rollout_steps must be at least 2.")


def check_sizes(training: Training, layouts: Sequence[Layout]) -> None:
    """`layouts` holds that of each training scenario."""
    if training.algo == "idqn":
        layouts = [agent_layout(layout) for layout in layouts]
    sizes = [layout.size for layout in layouts]
    if training.network == "mlp" and len(set(sizes)) > 1:
        raise InputError("vary changes the size of the observation, which network=mlp cannot follow.")
    most = MAX_SAMPLE_NUMBERS // sum(sizes)
    if training.algo in REPLAYING:
        samples = 2 * training.replay_size  # each holds two observations
        remedy = f"replay_size={most // 2} would"
    else:
        samples = training.num_envs * training.rollout_steps
        remedy = f"num_envs={most // training.rollout_steps} would"
        if most < training.rollout_steps:
            remedy = f"num_envs=1 and rollout_steps={most} would"
    if samples > most:
        raise InputError(f"{samples:,} samples of {sum(sizes):,} numbers would not fit in memory; {remedy}.")


def _check_plain(env: EnvRecord, training: Training) -> None:
    if training.algo in (*VINE, *MULTI_AGENT):
        raise plain_misfit(env, training.algo)
    if training.network in ("shared", "graph"):
        raise InputError(
            f"network={training.network} reads the entities of a built-in setting, and {env.name} is a plain "
            "Gymnasium environment. Use network=mlp, or a network of your own."
        )


def _check_vine(env: EnvRecord, training: Training) -> None:
    algo = training.algo
    if algo not in VINE:
        if training.tries > 1:
            raise InputError(f"tries above 1 need vine or multi-vine, not {algo}.")
        return
    if training.oracle is None or training.oracle_mode != "advantage":
        raise InputError(f"{algo} needs an oracle, such as {env.allocator}, with oracle_mode=advantage.")
    if training.tries < 2:
        raise InputError(f"{algo} compares several actions in each state, so tries must be at least 2.")
    if training.network == "mlp":
        raise InputError(f"{algo} does not work with network=mlp.")


def _check_own_credit(env: EnvRecord, training: Training) -> None:
    if training.algo not in (*VINE, *MULTI_AGENT):
        raise InputError(f"own_credit needs vine or a multi-agent algorithm, not {training.algo}.")
    if training.oracle is not None and training.oracle_mode != "advantage":
        raise InputError("own_credit takes no oracle but one with oracle_mode=advantage.")
    if env.reward is not None:
        raise InputError(f"{env.name} has a reward of its own, which no agent owns: set own_credit=0.")
