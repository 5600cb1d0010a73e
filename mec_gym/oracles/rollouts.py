"""What a baseline earns from a given state on, over the rest of that very episode."""

from typing import Any

import numpy as np

from mec_gym.core.agents import credit
from mec_gym.core.buffers import RUNNING, TRUNCATED
from mec_gym.core.records import EnvRecord
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Bools, Floats, Ints
from mec_gym.heuristics.fitted import Baseline, baseline_record


class Rollouts:
    """A second batch that draws the same episodes as `source`, and takes up its state on demand.

    The two may differ in their control, since a setting's state does not depend on it.
    """

    def __init__(
        self, env: EnvRecord, source: Simulator[Any], name: Baseline, own_credit: float = 0.0
    ) -> None:
        policy = baseline_record(env, name)
        self.steps = 0  # that all rollouts have played
        self.source = source
        self.own_credit = own_credit
        self.shadow = env.make_simulator(policy.adapt(source.scenario), source.num_envs)
        self.shadow.observing = policy.reads_observation or env.reward is not None
        self.act = policy.build(self.shadow)
        self._live: tuple[Array, ...] = tuple(getattr(self.act, "plan", ()))
        self.plan = tuple(array.copy() for array in self._live)  # as it stood in the source's own state

    def advise(self) -> Array:
        """The baseline's actions in the source's present state, which the shadow then holds."""
        self.load(self.source.out.end == RUNNING)
        actions = self.shadow.checked(self.act(self.shadow.out.observation))
        for kept, live in zip(self.plan, self._live, strict=True):
            kept[...] = live
        return actions

    def load(self, rows: Bools) -> None:
        """Take up the source's state in `rows`. The other rows stand still."""
        shadow = self.shadow
        source = self.source
        shadow.follow(source)
        shadow.take_up(source, rows)
        chosen = slice(None) if rows.mean() > 0.5 else np.flatnonzero(rows)
        for live, kept in zip(self._live, self.plan, strict=True):
            live[chosen] = kept[chosen]
        shadow.out.end[~rows] = TRUNCATED

    def earned(self, rows: Bools, until: Ints, first: Array | None = None) -> Floats:
        """Play the loaded `rows` until each has taken `until` steps, and sum their credit.

        `first` holds the baseline's actions in the loaded state, if they are known.
        """
        shadow = self.shadow
        out = shadow.out
        total = np.zeros(len(rows))
        out.end[~rows | (out.steps >= until)] = TRUNCATED
        while not out.end.all():
            running = out.end == RUNNING
            self.steps += int(np.count_nonzero(running))
            actions = self.act(out.observation) if first is None else first
            if actions.dtype == np.int64 and shadow.reward_function is None:  # a baseline's need no check
                shadow.advance(np.ascontiguousarray(actions))
            else:
                shadow.step(actions)
            total = total + running * credit(shadow, self.own_credit)
            out.end[out.steps >= until] = TRUNCATED
            first = None
        return total

    def onward(self, rows: Bools, until: Ints) -> Floats:
        """What the baseline earns in `rows` from the source's present state to step `until`."""
        rows = rows & (self.source.out.end == RUNNING) & (self.source.out.steps < until)
        if not rows.any():
            return np.zeros(len(rows))
        self.load(rows)
        return self.earned(rows, until)
