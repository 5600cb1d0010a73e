"""One episode, step by step, as a table."""

from typing import Any

import numpy as np
import pandas

from mec_gym.core.buffers import RUNNING
from mec_gym.core.layout import Layout
from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.scenario import Scenario
from mec_gym.core.types import Array


class Observation(np.ndarray[Any, Any]):
    """An array whose text is a whole list. NumPy's own leaves out the middle, and `to_csv` writes that."""

    def __str__(self) -> str:
        return str(self.tolist())


def _whole(observation: Any) -> Any:
    """The observation in a form whose text leaves nothing out."""
    if isinstance(observation, np.ndarray):
        return observation.view(Observation)
    return _listed(observation)


def _listed(observation: Any) -> Any:
    if isinstance(observation, dict):
        return {key: _listed(part) for key, part in observation.items()}
    if isinstance(observation, tuple):
        return tuple(map(_listed, observation))
    return np.asarray(observation).tolist()


def record_episode(env: EnvRecord, scenario: Scenario, policy: PolicyRecord, seed: int) -> pandas.DataFrame:
    """A row for each step. `attrs["metrics"]` holds the episode's score and metrics."""
    simulator = env.make_simulator(policy.adapt(scenario), 1)
    simulator.reset(0, seed)
    act = policy.build(simulator)
    out = simulator.out
    rows: list[dict[str, Any]] = []
    while out.end[0] == RUNNING:
        seen = _whole(simulator.spaces.show(out.observation[0]))
        simulator.step(act(out.observation))
        row = {
            "step": len(rows),
            "reward": out.reward.item(),
            **decoded(simulator.layout, simulator.taken[0]),
        }
        row |= {name: values.item() for name, values in simulator.step_info().items()}
        for name, value in simulator.own_info(0).items():
            if np.isscalar(value):
                row.setdefault(name, value)
        if simulator.layout.masked and simulator.layout.structured:
            row["invalid_action"] = out.invalid.item()
        rows.append({**row, "action": simulator.taken[0].tolist(), "observation": seen})
    frame = pandas.DataFrame(rows)
    if simulator.layout.form.rejects:
        chosen = [axis for axis in (simulator.layout.rows, simulator.layout.columns) if axis in frame]
        frame[chosen] = frame[chosen].astype("Int64")
    frame.attrs["metrics"] = {name: v.item() for name, v in simulator.metrics(np.zeros(1, np.int64)).items()}
    return frame


def decoded(layout: Layout, action: Array) -> dict[str, Any]:
    """An action by the names of the layout's axes. An entry of a Box becomes a share, from 0 to 1."""
    if not layout.structured:
        return {}
    rows = layout.rows
    columns = layout.columns
    if layout.form.rejects:
        axes = [rows] if columns is None else [rows, columns]
        if action == 0:
            return {"rejected": True, **dict.fromkeys(axes)}
        place = np.unravel_index(int(action) - 1, [layout.sizes[axis] for axis in axes])
        return {"rejected": False, **{axis: int(at) for axis, at in zip(axes, place, strict=True)}}
    if layout.form.chooser == "column":
        return {f"{rows}_of_{columns}_{index}": choice for index, choice in enumerate(action.tolist())}
    if layout.form.chooser == "row":
        return {f"{columns}_of_{rows}_{index}": choice for index, choice in enumerate(action.tolist())}
    shares = (action.reshape(len(action), -1) + 1) / 2
    own = layout.row_entries if layout.form.on_rows else 0
    names = [f"_entry_{k}" for k in range(own)] + [f"_{columns}_{k}" for k in range(shares.shape[1] - own)]
    if shares.shape[1] == own == 1:
        names = [""]
    return {f"{rows}_{row}{names[k]}": float(share) for (row, k), share in np.ndenumerate(shares)}
