"""Stepping and observing many rows in one call."""

from mec_gym.compiled.kernels import inner
from mec_gym.compiled.threads import Rows
from mec_gym.core.buffers import Output
from mec_gym.core.types import Floats32, Ints
from mec_gym.local_or_edge.env.dynamics import step
from mec_gym.local_or_edge.env.observation import observe
from mec_gym.local_or_edge.env.state import Episode, State, System
from mec_gym.local_or_edge.env.survey import Survey


@inner
def step_rows(
    system: System,
    episode: Episode,
    snr: Floats32,
    state: State,
    out: Output,
    actions: Ints,
    observing: bool,
    rows: Rows,
    survey: Survey,
) -> None:
    """Each row is observed at once, while its arrays are still in the processor's cache."""
    for row in range(rows.first, rows.last):
        step(system, episode, snr, state, out, row, actions[row], survey.senders)
        if observing:
            observe(system, episode, state, out, row, survey)
