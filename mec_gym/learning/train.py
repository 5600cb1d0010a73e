"""From an experiment to a finished run folder and its comparison."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mec_gym.core.experiment import Experiment
from mec_gym.evaluation.comparison import Comparison, compare, in_range
from mec_gym.learning import run_folder
from mec_gym.learning.monitor import LiveMonitor
from mec_gym.learning.runner import Run, validation_score
from mec_gym.report import save_report


def train(experiment: Experiment, folder: Path, resume: bool = False, bound: bool = True) -> Comparison:
    """Train, then compare the best agent with the baselines on unseen episodes.

    Ctrl-C finishes the round and saves a checkpoint before it raises `KeyboardInterrupt`.
    """
    env, scenario, training = experiment
    if not resume:
        run_folder.refuse_used(folder)
    run = Run(experiment, folder)
    run_folder.open_folder(folder, experiment)
    baselines = {name: policy for name, policy in env.policies.items() if policy.compared}
    with LiveMonitor(folder, training.steps, env.allocator) as monitor:
        with _deferred_interrupt() as interrupted:
            monitor.stage("Scoring the baselines on the validation episodes")
            references = {name: validation_score(experiment, policy) for name, policy in baselines.items()}
            monitor.references(references)
            run.train(monitor, interrupted)
        policies = {training.algo: run.policy(), **baselines}
        comparison = compare(
            *(env, in_range(scenario, "test"), policies, training.test_episodes, 0, bound),
            on_start=lambda name: monitor.stage(f"Unseen episodes: {name}"),
        )
    curves = {training.algo: [list(point) for point in run.curve]}
    data = {
        **comparison.data,
        "training": {"curves": curves, "references": references, "seconds": run.seconds},
    }
    save_report(data, folder)
    return Comparison(data)


@contextmanager
def _deferred_interrupt() -> Iterator[Callable[[], bool]]:
    """Hold the first Ctrl-C back until the block ends. A second one interrupts at once."""
    pressed = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield pressed.is_set
        return

    def note(*_: object) -> None:
        pressed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, note)
    try:
        yield pressed.is_set
    finally:
        signal.signal(signal.SIGINT, before)
    if pressed.is_set():
        raise KeyboardInterrupt
