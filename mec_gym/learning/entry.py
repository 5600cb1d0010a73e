"""Training from Python: `mec_gym.train`, and the vector environment for stable-baselines3."""

import functools
from pathlib import Path
from typing import Any

from mec_gym.config.reading import Config, resolve_scenario
from mec_gym.core.errors import InputError
from mec_gym.core.records import PolicyRecord
from mec_gym.evaluation.comparison import Comparison
from mec_gym.learning import run_folder
from mec_gym.learning.cards import CONFIG
from mec_gym.learning.experiment import resolve
from mec_gym.learning.networks.policies import Network
from mec_gym.learning.runner import Run
from mec_gym.learning.train import conclude, learn
from mec_gym.learning.vec_env import MecVecEnv


class TrainedRun:
    """What `train` returns."""

    def __init__(self, run: Run, bound: bool, refit: bool = False, progress: bool = True) -> None:
        self._run = run
        self._bound = bound
        self._refit = refit
        self._progress = progress

    @property
    def policy(self) -> PolicyRecord:
        """The agent that validated best, for `evaluate`, `record` and `make_policy`."""
        return self._run.policy()

    @property
    def validation_score(self) -> float:
        """That agent's mean score on the validation episodes. Tune on this, never on the comparison."""
        return float(self._run.facts()["validation_score"])

    @property
    def curve(self) -> list[tuple[int, float]]:
        """The steps and the score of each validation."""
        return list(self._run.curve)

    @property
    def simulator_steps(self) -> int | None:
        """All that training played, an oracle's included. None if it began in an earlier release."""
        return self._run.learner.simulator_steps

    @property
    def folder(self) -> Path | None:
        """Where the run is kept, if anywhere."""
        return self._run.folder

    @functools.cached_property
    def comparison(self) -> Comparison:
        """The agent and the baselines on unseen episodes. It is played, and saved, when first asked for."""
        return conclude(self._run, self._bound, refit=self._refit, progress=self._progress)

    def __repr__(self) -> str:
        env, _, training = self._run.experiment
        steps = self.curve[-1][0]
        return (
            f"<{training.algo} on {env.name}: {steps:,} steps, validation score {self.validation_score:.4g}>"
        )


def train(
    env: str,
    *,
    network: Network | str | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    config: Config = None,
    bound: bool = True,
    refit: bool = False,
    progress: bool = True,
    **fields: Any,
) -> TrainedRun:
    """Train an agent. Other keywords are `preset` and any scenario or training field, such as `device`.

    `algo`, `observation` and the training aid (`oracle` or `imitate`) pick a recipe, or `recipe` names one.
    Any other keyword changes that field alone. An aid is a baseline's name, or what `mec_gym.fit` returns or
    saves. With `refit`, the heuristics of the final comparison are first fitted to the scenario.

    `network` is a built-in network's name, or your own: `network(layout, action_space)` builds a torch module
    whose `forward(parts)` returns `(scores, value)`. `parts` maps the layout's names to tensors, batch first.
    `scores` has a logit for each choice, or a mean for each entry of a Box; masks are applied for you.

    Nothing is written unless `out` names a run folder. With `resume`, the run in it goes on, and only `steps`
    and `device` may change. `progress=False` keeps it quiet.
    """
    own = None if network is None or isinstance(network, str) else network
    if own is not None and not callable(own):
        raise InputError(f"network must be a name or a class of torch module, not {type(own).__name__}.")
    if network is not None:
        fields["network"] = "custom" if own else network
    folder = None if out is None else Path(out)
    if resume and folder is None:
        raise InputError("resume needs the run folder, as out.")
    if resume and folder is not None and (folder / CONFIG).is_file():
        experiment = run_folder.stored_experiment(folder / CONFIG, env, config, fields)
    else:
        experiment = resolve(env, config, fields)
        resume = False
    return TrainedRun(learn(experiment, folder, resume, own, progress), bound, refit, progress)


def make_sb3_vec_env(
    env: str,
    num_envs: int = 1,
    seed: int | None = None,
    *,
    config: Config = None,
    render_mode: str | None = None,
    **fields: Any,
) -> MecVecEnv:
    """The vector environment as a stable-baselines3 `VecEnv`, with masks for `MaskablePPO`.

    Other keywords are `preset` and scenario fields. Row `i` first plays the episode of `seed + i`, unless a
    model sets a seed of its own, which leads to episodes that no evaluation plays.
    """
    record, scenario = resolve_scenario(env, config, fields)
    return MecVecEnv(record, scenario, num_envs, seed, render_mode)
