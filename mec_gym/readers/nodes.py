"""What the readers of task graphs share: names of nodes, and lists that must be there."""

import unicodedata
from typing import Any, NamedTuple

from mec_gym.core.errors import InputError
from mec_gym.files.text import shown


class Dag(NamedTuple):
    """A graph from another tool's format, in that tool's sizes."""

    names: list[str]
    cycles: list[float]
    edges: list[list[float]]  # from, to, bits
    pinned: list[int]
    notes: tuple[str, ...] = ()  # on what was mended


def name_of(value: Any) -> str:
    """As text, with an accent one character however it was typed."""
    return unicodedata.normalize("NFC", str(value))


def node_of(index: dict[str, int], where: str, name: Any) -> int:
    """The number of a node that `where` names."""
    if name_of(name) not in index:
        raise InputError(f"{where} names the unknown node {shown(str(name))}.")
    return index[name_of(name)]


def list_of(where: str, value: Any) -> list[Any] | tuple[Any, ...]:
    """`value`, if it is a list."""
    if not isinstance(value, list | tuple):
        found = "missing" if value is None else shown(str(value))
        raise InputError(f"{where} must be a list, but it is {found}.")
    return value
