"""A user's answer to an OFDMA problem: checked, and completed to a solution."""

from collections.abc import Mapping
from typing import Any

from mec_gym.core.errors import InputError
from mec_gym.core.problem import numbers
from mec_gym.ofdma.allocators import check
from mec_gym.ofdma.allocators.methods import checked_owner, optimal_power, solution_of
from mec_gym.ofdma.problem import OFDMAProblem, OFDMASolution

_POWERS = ("cpu_power_w", "tx_power_w")


def checked(problem: OFDMAProblem, answer: Mapping[str, Any]) -> OFDMASolution:
    """The decision is `owner`, with both powers or with neither; then the power is the optimal one.

    To miss `required_hz` is no error, since no allocation may meet it. The status tells of that.
    """
    if answer.get("owner") is None:
        raise InputError("It lacks owner: each subcarrier's device, or -1 for none.")
    missing = [name for name in _POWERS if answer.get(name) is None]
    if len(missing) == len(_POWERS):
        return optimal_power(problem, answer["owner"])
    if missing:
        raise InputError(f"It lacks {missing[0]}. Give both powers, or neither for the optimal ones.")
    devices, subcarriers = problem.gain.shape
    owner = checked_owner(problem, answer["owner"])
    cpu_power_w = numbers("cpu_power_w", answer["cpu_power_w"], (devices,))
    tx_power_w = numbers("tx_power_w", answer["tx_power_w"], (subcarriers,))
    if broken := check.violations(problem, owner, cpu_power_w, tx_power_w):
        raise InputError(f"It breaks a limit of power_w, max_cpu_hz or server_hz: {'; '.join(broken[:5])}.")
    local_hz, remote_hz = check.capacities(problem, owner, cpu_power_w, tx_power_w)
    return solution_of(problem, owner, tx_power_w, local_hz, remote_hz)
