"""Time and peak memory at ten times the entities, slots, batch and trace rows, and over a long run."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from mec_gym.core.records import EnvRecord
from mec_gym.evaluation.rollout import solve_bounds
from mec_gym.readers.workload import read_workload

_BATCH = 16
_Work = Callable[[], float]  # returns how many numbers it had to touch


def growths(env: EnvRecord) -> list[dict[str, Any]]:
    """Whole episodes of a batch, and the bound, against the same at the default size."""
    slots = 10 * env.make_scenario().slots
    base = _episodes(env, _BATCH)
    rows = [
        _growth(f"{env.name}: entities (large)", base, _episodes(env, _BATCH, preset="large")),
        _growth(f"{env.name}: slots", base, _episodes(env, _BATCH, slots=slots)),
        _growth(f"{env.name}: batch", base, _episodes(env, 10 * _BATCH)),
    ]
    if env.bound:
        rows.append(_growth(f"{env.name}: slots, bound", _bound(env), _bound(env, slots=slots)))
    return rows


def trace_growth() -> dict[str, Any]:
    """Reading a workload of 200,000 rows against one of 20,000."""
    with tempfile.TemporaryDirectory() as folder:

        def reading(rows: int) -> _Work:
            path = Path(folder, f"{rows}.csv")
            table = np.random.default_rng(0).uniform(1, 1000, (rows, 3))
            np.savetxt(path, table, "%.5f", ",", header="arrival_s,duration_s,cpu", comments="")
            return lambda: read_workload(path).rows

        return _growth("trace rows", reading(20_000), reading(200_000))


def long_run(env: EnvRecord) -> dict[str, Any]:
    """Memory held after 100,000 steps of a batch, and after a million more."""
    tracemalloc.start()
    envs = gymnasium.make_vec(env.id, 250)
    envs.reset(seed=0)
    actions = envs.action_space.sample()
    held = []
    for steps in (400, 4000):
        for _ in range(steps):
            envs.step(actions)
        held.append(tracemalloc.get_traced_memory()[0] / 1e6)
    tracemalloc.stop()
    return {"env": env.name, "before_mb": held[0], "after_mb": held[1]}


def _episodes(env: EnvRecord, batch: int, **fields: Any) -> _Work:
    def work() -> float:
        simulator = env.make_simulator(env.make_scenario(**fields), batch)
        simulator.reset_all(0)
        act = env.policy("random").build(simulator)
        while not simulator.out.end.all():
            simulator.step(act(simulator.out.observation))
        return float(simulator.out.steps.sum() * simulator.layout.size)

    return work


def _bound(env: EnvRecord, **fields: Any) -> _Work:
    scenario = env.make_scenario(**fields)
    return lambda: len(solve_bounds(env, scenario, [0, 1], threads=1)) * scenario.slots


def _growth(name: str, base: _Work, scaled: _Work) -> dict[str, Any]:
    data, seconds, peak = _measure(base)
    more_data, more_seconds, more_peak = _measure(scaled)
    ratios = {"data": more_data / data, "time": more_seconds / seconds, "memory": more_peak / peak}
    return {"name": name, **ratios, "seconds": more_seconds, "peak_mb": more_peak / 1e6}


def _measure(work: _Work) -> tuple[float, float, int]:
    """Tracing slows Python down, so time and memory come from separate calls. The first also compiles."""
    data = work()
    times: list[float] = []
    while len(times) < 4 and sum(times) < 0.5:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return data, float(np.median(times)), peak
