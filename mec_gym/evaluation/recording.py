"""One episode, step by step, as a table."""

from typing import Any

import numpy as np
import pandas

from mec_gym.core.buffers import RUNNING
from mec_gym.core.layout import Layout
from mec_gym.core.records import EnvRecord, PolicyRecord
from mec_gym.core.scenario import Scenario
from mec_gym.core.types import Array


def record_episode(env: EnvRecord, scenario: Scenario, policy: PolicyRecord, seed: int) -> pandas.DataFrame:
    """A row for each step. `attrs["metrics"]` holds the episode's score and metrics."""
    simulator = env.make_simulator(policy.adapt(scenario), 1)
    simulator.reset(0, seed)
    act, out = policy.build(simulator), simulator.out
    rows: list[dict[str, Any]] = []
    while out.end[0] == RUNNING:
        seen = out.observation[0].copy()
        simulator.step(act(out.observation))
        row = {
            "step": len(rows),
            "reward": out.reward.item(),
            **decoded(simulator.layout, simulator.taken[0]),
        }
        row |= {name: values.item() for name, values in simulator.step_info().items()}
        row |= {"invalid_action": out.invalid.item()} if "allowed" in simulator.layout else {}
        rows.append({**row, "action": simulator.taken[0].tolist(), "observation": seen})
    frame = pandas.DataFrame(rows)
    if simulator.layout.head.startswith("reject"):
        chosen = [axis for axis in (simulator.layout.rows, simulator.layout.columns) if axis in frame]
        frame[chosen] = frame[chosen].astype("Int64")
    frame.attrs["metrics"] = {name: v.item() for name, v in simulator.metrics(np.zeros(1, np.int64)).items()}
    return frame


def decoded(layout: Layout, action: Array) -> dict[str, Any]:
    """An action by the names of the layout's axes. An entry of a Box becomes a share, from 0 to 1."""
    rows, columns = layout.rows, layout.columns
    if layout.head.startswith("reject"):
        axes = [rows] if columns is None else [rows, columns]
        place = np.unravel_index(max(int(action) - 1, 0), [layout.sizes[axis] for axis in axes])
        return {
            "rejected": not action,
            **{axis: int(at) if action else None for axis, at in zip(axes, place, strict=True)},
        }
    if "-per-" in layout.head:
        each, chosen = (columns, rows) if layout.head == "row-per-column" else (rows, columns)
        return {f"{chosen}_of_{each}_{index}": choice for index, choice in enumerate(action.tolist())}
    shares = (action.reshape(len(action), -1) + 1) / 2
    own = layout.row_entries if layout.head.startswith("row") else 0
    names = [f"_entry_{k}" * (shares.shape[1] > 1) for k in range(own)]
    names += [f"_{columns}_{k}" for k in range(shares.shape[1] - own)]
    return {f"{rows}_{row}{names[k]}": float(share) for (row, k), share in np.ndenumerate(shares)}
