"""The speed of admission with prices."""

import functools
from collections.abc import Callable

from mec_gym.admission.allocators.methods import METHODS
from mec_gym.admission.env.simulator import AdmissionSimulator
from mec_gym.admission.problem import AdmissionProblem
from mec_gym.admission.scenario import PAPER, AdmissionScenario
from mec_gym.core.records import Benchmark

_AUCTIONS = 3


@functools.cache
def _auctions(bidders: int) -> list[AdmissionProblem]:
    """The paper's set-up with exactly this many bids, and stations and clouds in proportion."""
    scale = bidders // 400
    fields = {name: PAPER[name] * scale for name in ("stations", "clouds")}
    fields |= {"users": 2 * bidders, "window": bidders, "area_m": PAPER["area_m"] * scale**0.5}
    simulator = AdmissionSimulator(AdmissionScenario.checked(PAPER | fields), _AUCTIONS)
    simulator.reset_all(0)
    return [simulator.problem(row) for row in range(_AUCTIONS)]


def _solving(method: str, bidders: int) -> Callable[[], float]:
    return lambda: len([METHODS[method](problem) for problem in _auctions(bidders)])


def benchmarks() -> list[Benchmark]:
    """Against the optimum, and against itself at a tenth of the size."""
    small = _solving("jcc", 400)
    return [
        Benchmark("admission, jcc with prices, 400 users", small, _solving("exact", 400), "exact"),
        Benchmark("admission, jcc with prices, 4,000 users", _solving("jcc", 4000), small, "400 users"),
    ]
