"""What an allocator earns on the episodes that an agent is playing."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from mec_gym.core.errors import InputError, unknown
from mec_gym.core.records import EnvRecord
from mec_gym.core.simulator import Simulator
from mec_gym.core.types import Array, Floats

MODES = ("paired", "myopic")
T = TypeVar("T")


class Oracle:
    """Follows the steps of `simulator`.

    `paired` plays its own copy of each episode, so its rewards do not depend on the agent. `myopic` takes
    one step from the agent's state.
    """

    def __init__(
        self,
        env: EnvRecord,
        simulator: Simulator[Any],
        name: str,
        mode: str = "paired",
        horizon: int | None = None,
    ) -> None:
        if mode not in MODES:
            raise unknown("oracle mode", mode, MODES)
        self.env, self.agent, self.name = env, simulator, name
        scenario = env.policy(name).adapt(simulator.scenario)
        if mode == "myopic" and scenario is not simulator.scenario:
            control = env.policy(name).controls[0]
            raise InputError(f"A myopic {name} oracle needs an environment made with control={control!r}.")
        self.own = simulator if mode == "myopic" else env.make_simulator(scenario, simulator.num_envs)
        self._episodes = np.zeros(simulator.num_envs, np.int64)
        self._act = env.policy(name).build(self.own)

    def memory(self) -> tuple[Array, ...]:
        """The arrays, beside those of `own`, that a checkpoint must hold."""
        return (self._episodes, *getattr(self._act, "plan", ()))

    def __getstate__(self) -> dict[str, Any]:
        # A built policy may be a closure over the simulator, which a copy must not share.
        return {**vars(self), "_act": self.memory()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _act=state["env"].policy(state["name"]).build(state["own"]))
        for array, saved in zip(self.memory(), state["_act"], strict=True):
            array[...] = saved

    def beside(self, step: Callable[[Any], T], action: Any) -> tuple[T, Floats]:
        """Call the agent's `step(action)`; return its result and the oracle's rewards for that step."""
        own = self.own
        if own is self.agent:
            rewards = own.peek(self._act(own.out.observation))
            return step(action), rewards
        for row in np.flatnonzero(self._episodes != self.agent.resets).tolist():
            own.reset(row, int(self.agent.seeds[row]))
            self._episodes[row] = self.agent.resets[row]
        result = step(action)  # first, so that a refused action leaves the two in step
        own.step(self._act(own.out.observation))
        return result, own.out.reward.copy()
