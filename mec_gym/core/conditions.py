"""The conditions of an episode: factors on its arrivals, its servers and its channel, slot by slot."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mec_gym.core.errors import InputError
from mec_gym.core.problem import numbers
from mec_gym.core.types import Array, Floats

TABLES = ("arrivals", "capacity", "gain")
LARGEST_FACTOR = {"arrivals": 1e3, "capacity": 1e6, "gain": 1e30}  # larger ones overflow memory or floats


class Sizes(NamedTuple):
    """The lengths of the tables' axes in one scenario."""

    slots: int
    servers: int
    users: int
    links: int  # of each user: one for each access point, server or subcarrier that it can reach


@dataclass(eq=False, slots=True)
class Conditions:
    """Three tables of factors, which mean the same on every id. Each holds ones until it is changed."""

    arrivals: Floats  # (slots,) on the arrival rate
    capacity: Floats  # (slots, servers) on each server's capacity; 0 is an outage
    gain: Floats  # (slots, users, links) on each link's power gain

    @classmethod
    def unchanged(cls, sizes: Sizes, writable_gain: bool = True) -> "Conditions":
        """Tables of ones. The gain is the largest by far, and takes no memory if nobody writes to it."""
        shape = (sizes.slots, sizes.users, sizes.links)
        gain = np.ones(shape) if writable_gain else np.broadcast_to(1.0, shape)
        return cls(np.ones(sizes.slots), np.ones((sizes.slots, sizes.servers)), gain)


ConditionFunction = Callable[[Conditions, np.random.Generator], Any]


def apply(function: ConditionFunction, conditions: Conditions, rng: np.random.Generator) -> None:
    """Let a user's function change the tables, and check what it made of them."""
    name = getattr(function, "__name__", type(function).__name__)
    shapes = {table: getattr(conditions, table).shape for table in TABLES}
    try:
        returned = function(conditions, rng)
    except Exception as error:
        raise InputError(f"The conditions function {name} raised {type(error).__name__}: {error}") from error
    if isinstance(returned, Conditions) and returned is not conditions:
        raise InputError(f"The conditions function {name} must change the tables it is given, not new ones.")
    for table, shape in shapes.items():
        try:
            checked = numbers(f"conditions.{table}", getattr(conditions, table), shape)
        except InputError as error:
            raise InputError(f"After the conditions function {name}, {error}") from None
        if checked.max(initial=0) > LARGEST_FACTOR[table]:
            raise InputError(
                f"After the conditions function {name}, conditions.{table} holds {checked.max():g}. "
                f"It is a table of factors, of at most {LARGEST_FACTOR[table]:g}."
            )
        setattr(conditions, table, checked)


def at_slots(table: Array, slots: Any) -> Array:
    """A table's rows at these slots. Before the first slot and after the last, the nearest one holds."""
    rows: Array = table[np.clip(slots, 0, len(table) - 1)]
    return rows
