"""The named, shaped parts of a flat observation."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from mec_gym.core.buffers import LIMIT

Head = Literal["reject+cell", "reject+row", "cell", "row", "row+cell", "row-per-column", "column-per-row"]
AHEAD = "ahead"  # the axis of a schedule: the slots from the present one on


class ActionForm(NamedTuple):
    """How a flat action lies on the grid of a layout's rows and columns."""

    rejects: bool = False  # it is one choice, and choice 0 is no row or cell at all
    on_rows: bool = False  # each row has `row_entries` entries
    on_cells: bool = False  # each cell has an entry
    chooser: Literal["row", "column"] | None = None  # each of these chooses one of the other kind


FORMS: dict[Head, ActionForm] = {
    "reject+cell": ActionForm(rejects=True, on_cells=True),
    "reject+row": ActionForm(rejects=True, on_rows=True),
    "cell": ActionForm(on_cells=True),
    "row": ActionForm(on_rows=True),
    "row+cell": ActionForm(on_rows=True, on_cells=True),
    "row-per-column": ActionForm(on_cells=True, chooser="column"),
    "column-per-row": ActionForm(on_cells=True, chooser="row"),
}


class Part(NamedTuple):
    """A table of `features` for each entity along `axes`; no axes for the system as a whole.

    A first feature named `present` marks the entities in use. The part `allowed` is the action mask.
    """

    axes: tuple[str, ...]
    features: tuple[str, ...]


class Layout(Mapping[str, Part]):
    """Parts in the order they lie in the observation, each in row-major order with features last.

    `rows` and `columns` name the axes that actions range over, and `head` names one of `FORMS`.
    With these a network can share its weights across entities without knowing the setting.
    """

    structured = True  # False: the parts have no axes, and `rows`, `columns` and `head` mean nothing

    def __init__(
        self,
        sizes: Mapping[str, int],
        parts: Mapping[str, Part],
        rows: str,
        columns: str | None,
        head: Head,
        row_entries: int = 1,
    ) -> None:
        self.sizes = dict(sizes)
        self.parts = dict(parts)
        self.rows = rows
        self.columns = columns
        self.head = head
        self.row_entries = row_entries
        self.shapes = {
            name: (*(self.sizes[axis] for axis in part.axes), len(part.features))
            for name, part in self.parts.items()
        }
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, shape in self.shapes.items():
            self.slices[name] = slice(self.size, self.size + math.prod(shape))
            self.size += math.prod(shape)

    def __getitem__(self, name: str) -> Part:
        return self.parts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.parts)

    def __len__(self) -> int:
        return len(self.parts)

    def __repr__(self) -> str:
        lines = (f"{name} {self.shapes[name]}: {', '.join(part.features)}" for name, part in self.items())
        return "\n".join(lines)

    @property
    def form(self) -> ActionForm:
        """What `head` stands for."""
        return FORMS[self.head]

    @property
    def masked(self) -> bool:
        """Whether some actions can be infeasible, so that the observation holds a mask."""
        return "allowed" in self.parts

    def space(self) -> "Box[Any]":
        """The observation space."""
        return Box(-LIMIT, LIMIT, (self.size,), np.float32)

    def split(self, observation: Any) -> dict[str, Any]:
        """Views of each part of an observation or a batch of them, NumPy or torch."""
        lead: Sequence[int] = observation.shape[:-1]
        return {
            name: observation[..., where].reshape(*lead, *self.shapes[name])
            for name, where in self.slices.items()
        }

    def mask(self, observation: Any) -> Any:
        """The action mask inside an observation or a batch of them; None where every action is allowed."""
        if not self.masked:
            return None
        return observation[..., self.slices["allowed"]] > 0.5
