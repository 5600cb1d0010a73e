"""The time-sharing relaxation as a cvxpy model that reads like the paper. cvxpy is imported on first use."""

import math
import warnings
from typing import Any

import numpy as np

from mec_gym.core.types import Floats, Ints
from mec_gym.ofdma.allocators import check
from mec_gym.ofdma.problem import OFDMAProblem, OFDMASolution

_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"max_step_fraction": 0.8},
    {"max_step_fraction": 0.5, "equilibrate_enable": False, "max_iter": 500},
)


class Relaxation:
    """Maximise the utility of C = f + r subject to, for each device,

        ζ·f² + Σ p ≤ P,   f ≤ f_max,   r ≤ η·B·Σ ρ·log₂(1 + p·g / ρ),   C ≥ required,

    with Σ ρ ≤ 1 on each subcarrier and Σ r ≤ the server. Powers are shares of the budget and capacities are
    in `unit_hz`. The gains are parameters, so `solve` takes others without building the model again.
    With `owner`, each subcarrier is open to that device alone, which leaves the optimal power for it.
    """

    def __init__(self, problem: OFDMAProblem, owner: Ints | None = None) -> None:
        import cvxpy as cp

        self.problem = problem
        devices, subcarriers = problem.gain.shape
        self.open = True if owner is None else owner == np.arange(devices)[:, None]
        cell = problem.cell()
        self.full_hz = np.sqrt(cell.power_w / cell.capacitance)  # the CPU's speed on the whole budget
        top_hz = np.minimum(self.full_hz, cell.max_cpu_hz)
        alone_hz = cell.nat_hz * np.log1p(cell.power_w[:, None] * problem.gain).sum(axis=1)
        server_hz = min(cell.server_hz, alone_hz.sum())
        self.unit_hz = float(top_hz.sum() + server_hz) / devices or 1.0

        self.share = cp.Variable((devices, subcarriers), nonneg=True)
        self.power = cp.Variable((devices, subcarriers), nonneg=True)
        speed = cp.Variable(devices, nonneg=True)
        remote = cp.Variable(devices, nonneg=True)
        # ρ·ln(1 + p·snr/ρ) = ρ·ln s − rel_entr(ρ, ρ/s + p·snr/s); s = max(snr, 1) keeps all of order one.
        self.parameters = [cp.Parameter((devices, subcarriers), nonneg=True) for _ in range(3)]
        log_scale, inverse_scale, scaled_snr = self.parameters
        received = cp.multiply(inverse_scale, self.share) + cp.multiply(scaled_snr, self.power)
        nats = cp.sum(cp.multiply(log_scale, self.share) - cp.rel_entr(self.share, received), axis=1)
        self.local = cp.multiply(top_hz / self.unit_hz, speed)
        self.remote = remote
        cpu_share = np.divide(top_hz, self.full_hz, out=np.zeros(devices), where=top_hz > 0) ** 2
        self.limits = [
            cp.multiply(cpu_share, cp.square(speed)) + cp.sum(self.power, axis=1) <= 1,
            speed <= 1,
            remote <= cp.multiply(cell.nat_hz / self.unit_hz, nats),
            cp.sum(self.share, axis=0) <= 1,
            cp.sum(remote) <= server_hz / self.unit_hz,
        ]
        self.capacity = self.local + remote
        weights = problem.weights / (problem.weights.max() or 1.0)
        if problem.utility == "maxmin":
            utility = cp.min(cp.multiply(problem.weights / problem.weights.min(), self.capacity))
        else:
            utility = weights @ (cp.log(self.capacity) if problem.utility == "log" else self.capacity)
        required = [self.capacity >= problem.required_hz / self.unit_hz] if problem.required_hz.any() else []
        self.program = cp.Problem(cp.Maximize(utility), self.limits + required)

    def solve(self, gain: Floats) -> bool:
        """Solve for these gains, of about the problem's size. False if there is no solution."""
        snr = self.problem.power_w[:, None] * gain * self.open
        scale = np.maximum(snr, 1.0)
        for parameter, value in zip(self.parameters, (np.log(scale), 1 / scale, snr / scale), strict=True):
            parameter.value = value
        return _run(self.program)

    def solution(self) -> OFDMASolution:
        """The bound for the problem's own gains; or else the least total shortfall from the requirements."""
        import cvxpy as cp

        problem = self.problem
        solved = self.solve(problem.gain)
        if not solved:
            most_hz = self.unit_hz * len(problem.gain)  # a greater requirement only adds a constant
            lacking = cp.pos(np.minimum(problem.required_hz, most_hz) / self.unit_hz - self.capacity)
            if not (
                problem.required_hz.any() and _run(cp.Problem(cp.Minimize(cp.sum(lacking)), self.limits))
            ):
                raise RuntimeError("Clarabel could not solve the relaxation.")
        local, remote = (self.unit_hz * part.value.clip(0) for part in (self.local, self.remote))
        capacity = local + remote
        shortfall = (problem.required_hz - capacity).clip(0)
        shortfall[(shortfall < 1e-6 * self.unit_hz) | solved] = 0.0  # the solver's tolerance
        with np.errstate(divide="ignore"):
            objective = float(check.utility(problem, capacity))
        return OFDMASolution(
            status="bound" if solved else "infeasible",
            objective=objective if math.isfinite(objective) else None,
            message=None if solved else "No allocation meets required_hz, even with time sharing.",
            time_share=self.share.value.clip(0, 1),
            cpu_power_w=problem.capacitance * local**2,
            tx_power_w=problem.power_w @ self.power.value.clip(0),
            capacity_hz=capacity,
            offload_share=np.divide(remote, capacity, out=np.zeros(len(local)), where=capacity > 0),
            shortfall_hz=shortfall,
        )


def _run(program: Any) -> bool:
    """Clarabel can stall on exponential cones, and shorter steps get it through."""
    import cvxpy as cp

    # cvxpy's form with parameters needs memory in the square of their number.
    ignore_dpp = sum(parameter.size for parameter in program.parameters()) > 1500
    for options in _ATTEMPTS:
        try:
            with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status says so
                program.solve(solver=cp.CLARABEL, ignore_dpp=ignore_dpp, warm_start=False, **options)
        except cp.SolverError:
            continue
        if program.status in (cp.OPTIMAL, cp.INFEASIBLE):
            break
    return program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
