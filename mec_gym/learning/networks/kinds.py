"""A layout read as a graph: its kinds of node, what joins them, and which of them a batch needs."""

import math
from collections.abc import Mapping

from torch import Tensor

from mec_gym.core.layout import AHEAD, Layout
from mec_gym.learning.networks.tables import AllNodes, ListedNodes, Nodes, are_few, are_many

SYSTEM = "system"
_SMALL_GRID = 64  # cells of one sample. In so small a system, too many are in use for a list to gain.
Parts = Mapping[str, Tensor]  # of a batch of observations


class Kinds:
    """Every axis of `layout` is a kind of node, and so is the system as a whole."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.rows = layout.rows
        self.columns = str(layout.columns)  # names no kind of node if the layout has no columns
        self.homes: dict[str, list[str]] = {SYSTEM: []}  # the parts that describe each kind of node
        self.cell_part: str | None = None  # the part that describes the cells
        self.joins: dict[str, tuple[str, ...]] = {}  # the two kinds that each other table joins
        self._sort_parts()
        self.order = self._update_order()

    def _sort_parts(self) -> None:
        """Fill in `homes`, `cell_part` and `joins`."""
        for name, part in self.layout.items():
            if name == "allowed":
                continue
            axes = tuple(axis for axis in part.axes if axis != AHEAD)
            for axis in axes:
                self.homes.setdefault(axis, [])
            if axes == (self.rows, self.columns) and self.cell_part is None:
                self.cell_part = name
            elif len(axes) == 2:
                self.joins[name] = axes
            elif axes:
                self.homes[axes[0]].append(name)
            else:
                self.homes[SYSTEM].append(name)

    def _update_order(self) -> list[str]:
        """Columns hear from their cells, then from what lies behind them, and rows hear last."""
        others = [kind for kind in self.homes if kind not in (SYSTEM, self.rows, self.columns)]
        if self.columns not in self.homes:
            return [*others, self.rows]
        if self.joins_of(self.columns):
            return [self.columns, *others, self.columns, self.rows]
        return [self.columns, *others, self.rows]

    def joins_of(self, kind: str) -> list[str]:
        """The parts that join a kind to another."""
        return [name for name, axes in self.joins.items() if kind in axes]

    def count(self, kind: str) -> int:
        """How many nodes of a kind one sample has."""
        return 1 if kind == SYSTEM else self.layout.sizes[kind]

    def has_presence(self, name: str) -> bool:
        """Whether a part's first feature marks the entries in use."""
        return self.layout[name].features[0] == "present"

    def presence_part(self, kind: str) -> str | None:
        """The part that marks which nodes of a kind are in use, if one does."""
        names = self.homes[kind]
        if kind != SYSTEM and names and self.has_presence(names[0]):
            return names[0]
        return None

    def nodes(self, parts: Parts, kind: str, join_weights: Mapping[str, Tensor]) -> Nodes:
        """Those to compute. An absent node matters only if the action ranges over it, or it has a link."""
        everyone = AllNodes(samples(parts), self.count(kind))
        marks = self.presence_part(kind)
        if marks is None or kind in (self.rows, self.columns) or not are_many(math.prod(everyone.shape)):
            return everyone
        in_use = parts[marks][..., 0].bool()  # (n, entities)
        for name in self.joins_of(kind):
            other_axis = 2 if kind == self.joins[name][0] else 1
            in_use |= join_weights[name].detach().sum(other_axis).bool()
        return ListedNodes(in_use) if are_few(in_use) else everyone

    def cells_in_use(self, parts: Parts) -> Tensor | None:
        """(n, rows, columns) if they are few, or else None. A missing cell matters only if it is allowed."""
        chooses_one = self.layout.form.rejects and self.layout.form.on_cells
        if not (chooses_one and self.cell_part and self.has_presence(self.cell_part)):
            return None
        present = parts[self.cell_part][..., 0]
        if present.shape[1:].numel() <= _SMALL_GRID or not are_many(present.numel()):
            return None
        in_use = present.bool() | feasible_choices(parts).view_as(present)
        return in_use if are_few(in_use) else None


def samples(parts: Parts) -> int:
    """The size of the batch."""
    return len(next(iter(parts.values())))


def feasible_choices(parts: Parts) -> Tensor:
    """(n, choices), without rejection."""
    return parts["allowed"][:, 1:, 0] > 0.5
