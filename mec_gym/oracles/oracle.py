"""What an allocator earns on the episodes that an agent is playing."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from mec_gym.core.agents import credit
from mec_gym.core.buffers import RUNNING, TRUNCATED
from mec_gym.core.errors import InputError, InputWarning, unknown
from mec_gym.core.records import EnvRecord
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Bools, Floats
from mec_gym.heuristics.fitted import Baseline, baseline_record, find_baseline
from mec_gym.oracles.rollouts import Rollouts

MODES = ("paired", "myopic", "advantage")
T = TypeVar("T")


class Oracle:
    """Follows the steps of `simulator`.

    `paired` plays its own copy of each episode, so its rewards do not depend on the agent. `myopic` takes
    one step from the agent's state. `advantage` plays on for `horizon` slots from the states before and
    after the agent's step, and its reward is the difference. With `own_credit` that has a row for each agent.
    `step_limit` is the step at which something outside the simulator cuts the agent's episodes short.
    """

    def __init__(
        self,
        env: EnvRecord,
        simulator: Simulator[Any],
        name: Baseline,
        mode: str = "paired",
        horizon: int | None = None,
        own_credit: float = 0.0,
        step_limit: int | None = None,
    ) -> None:
        if not isinstance(mode, str) or mode not in MODES:
            raise unknown("oracle mode", mode, MODES)
        self.env = env
        self.agent = simulator
        self.name = find_baseline(env, name)
        self._own_steps = 0
        self.mode = mode
        self.own_credit = own_credit
        self.step_limit = np.iinfo(np.int64).max if step_limit is None else step_limit
        self.horizon = _checked_horizon(env.horizon if horizon is None else horizon)
        policy = baseline_record(env, self.name)
        scenario = simulator.scenario
        if mode == "myopic":
            policy.check_fit(f"A myopic {name} oracle", scenario)
        changes = policy.needs(scenario)
        self.shares_actions = "control" not in changes
        if mode == "advantage":  # `own` then only mirrors the agent, to write the oracle's observation
            changes.pop("control", None)
        self.own = simulator
        if mode == "paired" or changes:
            self.own = env.make_simulator(scenario.replace(**changes), simulator.num_envs)
        self._build()
        if mode == "advantage" and policy.in_python and env.structured:  # a plain one is in Python anyway
            warnings.warn(
                f"The oracle {name} runs in Python, and advantage mode asks it about every step of two "
                f"rollouts of {self.horizon} slots. Expect training to be many times slower. It must decide "
                "from the present state alone, since rollouts jump back in time.",
                InputWarning,
                stacklevel=3,
            )

    def _build(self) -> None:
        if self.mode == "advantage":
            self._act: Any = Rollouts(self.env, self.own, self.name, self.own_credit)
        else:
            self._act = baseline_record(self.env, self.name).build(self.own)

    @property
    def steps(self) -> int:
        """The simulator steps that the oracle has played beside the agent's own."""
        if self.mode == "advantage":
            return self._own_steps + int(self._act.steps)
        return self._own_steps

    def memory(self) -> tuple[Array, ...]:
        """The arrays, beside those of `own`, that a checkpoint must hold."""
        return (self.own.resets, *getattr(self._act, "plan", ()))

    def __getstate__(self) -> dict[str, Any]:
        # A built policy may be a closure over the simulator, which a copy must not share.
        return {**vars(self), "_act": self.memory()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._build()
        for array, saved in zip(self.memory(), state["_act"], strict=True):
            array[...] = saved

    def beside(self, step: Callable[[Any], T], action: Any) -> tuple[T, Floats]:
        """Call the agent's `step(action)`; return its result and the oracle's rewards for that step."""
        own = self.own
        if self.mode != "advantage" or own is not self.agent:
            self._own_steps += int(np.count_nonzero(self.agent.out.end == RUNNING))
        if self.mode == "myopic":
            rewards = own.peek(self._act(own.out.observation))
            return step(action), rewards
        self.catch_up()
        if self.mode == "advantage":
            return self._advantage(step, action)
        return self._paired(step, action)

    def _paired(self, step: Callable[[Any], T], action: Any) -> tuple[T, Floats]:
        """Over an episode, the rewards sum to the oracle's return, whoever's episode ends first."""
        agent = self.agent
        own = self.own
        own.out.end[agent.out.end != RUNNING] = TRUNCATED
        episodes = agent.resets.copy()
        result = step(action)  # first, so that a refused action leaves the two in step
        own.step(self._act(own.out.observation))
        rewards = own.out.reward.copy()
        if not agent.fixed_length:
            rewards += self._play_out((agent.out.end != RUNNING) | (agent.resets != episodes))
        return result, rewards

    def _play_out(self, rows: Bools) -> Floats:
        """What the oracle earns in the rest of its own episodes in `rows`. The other rows stand still."""
        own = self.own
        out = own.out
        total = np.zeros(len(rows))
        waiting = ~rows & (out.end == RUNNING)
        out.end[waiting | (out.steps >= self.step_limit)] = TRUNCATED
        while not out.end.all():
            self._own_steps += int(np.count_nonzero(out.end == RUNNING))
            own.step(self._act(out.observation))
            total += out.reward
            out.end[out.steps >= self.step_limit] = TRUNCATED
        out.end[waiting] = RUNNING
        return total

    def catch_up(self) -> None:
        """Begin the episodes that the agent has begun."""
        if self.own is not self.agent:
            self.own.follow(self.agent)

    def _advantage(self, step: Callable[[Any], T], action: Any) -> tuple[T, Floats]:
        """V(s) − V(s′). Where the two actions agree that is the step's own reward, with no rollout."""
        agent = self.agent
        rollouts = self._act
        running = agent.out.end == RUNNING
        until = np.minimum(agent.step_after(self.horizon), self.step_limit)
        episodes = agent.resets.copy()
        advised = rollouts.advise()
        result = step(action)
        if self.own is not agent:
            self.own.step(agent.taken)
        differs = running
        if self.shares_actions:
            differs = running & ~_same(advised, agent.taken)
        before = rollouts.earned(differs, until, advised)
        after = rollouts.onward(differs & (agent.resets == episodes), until)
        return result, np.where(differs, before - after, credit(agent, self.own_credit) * running)

    def worth(self, tries: Array) -> Floats:
        """Vine rollouts: r + V(s′) for several actions from the present state, (actions, agents, rows).

        The state stays. Without `own_credit` all agents count as one. A row whose actions agree gets 0.
        """
        self.catch_up()
        own = self.own
        rollouts = self._act
        agents = tries.shape[2] if self.own_credit else 1
        until = own.step_after(self.horizon)
        worth = np.zeros((len(tries), agents, own.num_envs))
        all_agree = np.all([_same(tried, tries[0]) for tried in tries[1:]], axis=0)
        compared = (own.out.end == RUNNING) & ~all_agree
        if rollouts.plan:
            rollouts.advise()
        for index, tried in enumerate(tries):
            new = compared.copy()
            if tries.dtype.kind == "i":  # a discrete action that is drawn again needs no second rollout
                for earlier in range(index):
                    repeated = new & _same(tried, tries[earlier])
                    worth[index, :, repeated] = worth[earlier, :, repeated]
                    new &= ~repeated
            if new.any():
                rollouts.load(new)
                worth[index] += rollouts.earned(new, until, tried)
        return worth


def _same(actions: Array, others: Array) -> Bools:
    same: Bools = (actions == others).reshape(len(actions), -1).all(axis=1)
    return same


def _checked_horizon(horizon: object) -> int:
    if isinstance(horizon, bool) or not isinstance(horizon, int | np.integer) or horizon < 1:
        raise InputError(f"horizon must be a whole number of slots, at least 1, but it is {horizon!r}.")
    return min(int(horizon), 10**9)
