"""A network for raw state: rounds of messages between the entities of a layout, with shared weights.

Every axis of the layout is a kind of node, and a part with two axes joins two kinds. The action's
grid of cells has hidden vectors too. Messages are pooled by log-sum-exp. On logarithms that is a sum, such
as the load on a server, and on sharp values it is a maximum, such as the best bid for a subcarrier. So a
round can take one step of a price update, whatever the number of entities.
"""

import math
from collections.abc import Mapping
from typing import Any

import torch
from gymnasium import spaces
from torch import Tensor, nn

from mec_gym.core.layout import AHEAD, Layout
from mec_gym.learning.networks.grid import FORBIDDEN, small

SYSTEM = "system"
_SPANS = (0.1, 2.0, 6.0, 18.0)  # a schedule is read as its means under these time constants, in slots
_CEILING = 15.0  # on what is exponentiated
_FLOOR = 0.05  # added to a pool, so that an empty one has a logarithm


def score_count(space: spaces.Space[Any]) -> int:
    """How many scores a network gives for an action: a logit for each choice, or a mean for each entry."""
    if isinstance(space, spaces.Discrete):
        return int(space.n)
    if isinstance(space, spaces.MultiDiscrete):
        return int(space.nvec.sum())
    return math.prod(space.shape or ())


class Graph(nn.Module):
    """`forward(parts) -> (scores, value)`, as for a user's own network."""

    basis: Tensor

    def __init__(self, layout: Layout, space: spaces.Space[Any], width: int = 32, rounds: int = 2) -> None:
        super().__init__()
        self.layout = layout
        self.form = layout.form
        self.rows = layout.rows
        self.columns = str(layout.columns)  # names no kind of node if the layout has no columns
        self.homes: dict[str, list[str]] = {SYSTEM: []}  # the parts that describe each kind of node
        self.cell_part: str | None = None  # the part that describes the cells
        self.joins: dict[str, tuple[str, ...]] = {}  # the two kinds that each other table joins
        self._sort_parts()
        self.order = self._update_order()
        self.register_buffer("basis", _schedule_basis(layout.sizes.get(AHEAD, 1)), persistent=False)

        blank = layout.split(torch.zeros(1, layout.size))
        self.embed = nn.ModuleDict()
        for kind in self.homes:
            self.embed[f"of_{kind}"] = _mlp(self._features(blank, kind).shape[-1], width, width)
        self.gates = nn.ModuleDict({name: small(nn.Linear(blank[name].shape[-1], 1)) for name in self.joins})
        if self.cell_part:
            self.embed_cell: nn.Linear = nn.Linear(blank[self.cell_part].shape[-1], width)

        self.rounds = nn.ModuleList()
        for later_rounds in reversed(range(max(rounds, 1))):
            cells_are_read = later_rounds > 0 or self.form.on_cells
            self.rounds.append(self._round_layers(width, self.cell_part is not None and cells_are_read))

        self.row_entries = self._row_entries(space)
        if self.form.on_cells:
            self.cell_head = small(nn.Linear(width, 1))
        if self.row_entries:
            self.row_head = _mlp(width, width, self.row_entries, quiet=True)
        if self.form.rejects:
            self.margin = _mlp(2 * width, 2 * width, 1, quiet=True)
        self.value = _mlp(2 * width, 2 * width, 1, quiet=True)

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
        if self._joins_of(self.columns):
            return [self.columns, *others, self.columns, self.rows]
        return [self.columns, *others, self.rows]

    def _joins_of(self, kind: str) -> list[str]:
        return [name for name, axes in self.joins.items() if kind in axes]

    def _round_layers(self, width: int, updates_cells: bool) -> nn.ModuleDict:
        layers = nn.ModuleDict({SYSTEM: _mlp(width * len(self.homes), width, width, quiet=True)})
        for place, kind in enumerate(self.order):
            inputs = 2 + len(self._joins_of(kind))  # itself, the system, and a message from each join
            if self.cell_part and kind in (self.rows, self.columns):
                inputs += 1
            layers[f"node{place}"] = _mlp(width * inputs, width, width, quiet=True)
        if updates_cells:
            layers["cell"] = _CellUpdate(width)
        return layers

    def _row_entries(self, space: spaces.Space[Any]) -> int:
        """How many scores a row gives for itself, apart from those of its cells."""
        scores = score_count(space)
        if self.form.rejects:
            scores -= 1
        entries = scores // self.layout.sizes[self.rows]
        if self.form.on_cells:
            entries -= self.layout.sizes.get(self.columns, 0)
        return entries

    def forward(self, parts: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """Scores (n, entries) and values (n,)."""
        # Each kind has (n, entities, width), and the system has (n, width).
        nodes = {kind: self.embed[f"of_{kind}"](self._features(parts, kind)) for kind in self.homes}
        present = {kind: self._presence(parts, names[0]) for kind, names in self.homes.items() if names}
        joins = {name: self._join_weights(parts, name) for name in self.joins}
        cells = None  # (n, rows, columns, width)
        linked = None  # (n, rows, columns, 1)
        if self.cell_part:
            linked = self._presence(parts, self.cell_part)
            columns = nodes[self.columns] + nodes[SYSTEM][:, None]
            cells = self.embed_cell(parts[self.cell_part]) + nodes[self.rows][:, :, None]
            cells += columns[:, None]

        layers: Any
        for layers in self.rounds:
            pooled = [_mean(nodes[kind], present.get(kind)) for kind in nodes if kind != SYSTEM]
            nodes[SYSTEM] = nodes[SYSTEM] + layers[SYSTEM](torch.cat([nodes[SYSTEM], *pooled], -1))
            self._update_nodes(layers, nodes, joins, self._cell_messages(cells, linked))
            if "cell" in layers:
                cells = layers["cell"](cells, nodes[self.rows], nodes[self.columns])

        rows = _mean(nodes[self.rows], present.get(self.rows))
        value = self.value(torch.cat([nodes[SYSTEM], rows], -1))
        scores = self._scores(nodes, cells)
        if self.form.rejects:
            scores = self._with_rejection(scores, parts, nodes, cells)
        return scores, value[:, 0]

    def _features(self, parts: Mapping[str, Tensor], kind: str) -> Tensor:
        """A kind's own features, with each schedule summed up. A kind that has none gets one zero."""
        tables = []
        for name in self.homes[kind]:
            table = parts[name]
            if AHEAD in self.layout[name].axes:
                means = table.transpose(-1, -2) @ self.basis  # (..., features, spans)
                table = means.flatten(-2)
            tables.append(table)
        if tables:
            return torch.cat(tables, -1)
        some = next(iter(parts.values()))
        if kind == SYSTEM:
            return some.new_zeros(len(some), 1)
        return some.new_zeros(len(some), self.layout.sizes[kind], 1)

    def _presence(self, parts: Mapping[str, Tensor], name: str) -> Tensor | None:
        if self.layout[name].features[0] == "present":
            return parts[name][..., :1]
        return None

    def _join_weights(self, parts: Mapping[str, Tensor], name: str) -> Tensor:
        """(n, first kind, second kind): positive, or 0 where a link is missing."""
        weights: Tensor = self.gates[name](parts[name]).clamp(max=_CEILING).exp()
        present = self._presence(parts, name)
        if present is not None:
            weights = weights * present
        return weights[..., 0]

    def _cell_messages(self, cells: Tensor | None, linked: Tensor | None) -> dict[str, Tensor]:
        """What each row, and each column, hears from its cells."""
        if cells is None:
            return {}
        raised = _exp(cells)
        if linked is not None:
            raised = raised * linked
        return {self.rows: _log(raised.sum(2)), self.columns: _log(raised.sum(1))}

    def _update_nodes(
        self,
        layers: nn.ModuleDict,
        nodes: dict[str, Tensor],
        joins: Mapping[str, Tensor],
        from_cells: Mapping[str, Tensor],
    ) -> None:
        """One kind after another, so that each hears what the earlier ones have just learnt."""
        for place, kind in enumerate(self.order):
            heard = [nodes[kind], nodes[SYSTEM][:, None].expand_as(nodes[kind])]
            if kind in from_cells:
                heard.append(from_cells[kind])
            for name, (first, second) in self.joins.items():
                if kind == first:
                    heard.append(_log(joins[name] @ _exp(nodes[second])))
                elif kind == second:
                    heard.append(_log(joins[name].transpose(1, 2) @ _exp(nodes[first])))
            nodes[kind] = nodes[kind] + layers[f"node{place}"](torch.cat(heard, -1))

    def _scores(self, nodes: Mapping[str, Tensor], cells: Tensor | None) -> Tensor:
        pieces = []
        if self.row_entries:
            pieces.append(self.row_head(nodes[self.rows]))
        if self.form.on_cells:
            pieces.append(self.cell_head(cells)[..., 0])
        scores = torch.cat(pieces, 2)  # (n, rows, entries of a row)
        if self.form.chooser == "column":
            scores = scores.transpose(1, 2)
        return scores.flatten(1)

    def _with_rejection(
        self, scores: Tensor, parts: Mapping[str, Tensor], nodes: Mapping[str, Tensor], cells: Tensor | None
    ) -> Tensor:
        """Rejection comes first. Its score is a margin over the best feasible choice."""
        feasible = parts["allowed"][:, 1:, 0] > 0.5  # (n, choices)
        scores = torch.where(feasible, scores, FORBIDDEN)
        hidden = nodes[self.rows] if cells is None else cells.flatten(1, 2)  # (n, choices, width)
        preference = scores.detach().softmax(1)
        favoured = (preference[:, None] @ hidden)[:, 0]  # (n, width)
        best = torch.where(feasible.any(1, keepdim=True), scores.amax(1, keepdim=True), 0.0)
        margin = self.margin(torch.cat([nodes[SYSTEM], favoured], -1))
        return torch.cat([best + margin, scores], 1)


class _CellUpdate(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.own = nn.Linear(width, width, bias=False)
        self.row = nn.Linear(width, width)
        self.column = nn.Linear(width, width, bias=False)
        self.out = nn.Linear(width, width, bias=False)

    def forward(self, cells: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
        mixed = self.own(cells) + self.row(rows)[:, :, None]  # (n, rows, columns, width)
        mixed += self.column(columns)[:, None]
        updated: Tensor = self.out(mixed.relu_()) + cells
        return updated


def _schedule_basis(slots: int) -> Tensor:
    """(slots, spans): the weights of an exponential mean under each time constant."""
    spans = torch.tensor(_SPANS)
    decay = torch.exp(-torch.arange(slots)[:, None] / spans)
    return decay * (1 - torch.exp(-1 / spans))


def _exp(hidden: Tensor) -> Tensor:
    return hidden.clamp(-_CEILING, _CEILING).exp()


def _log(pool: Tensor) -> Tensor:
    return (pool + _FLOOR).log()


def _mean(hidden: Tensor, present: Tensor | None) -> Tensor:
    """Over all entities, with 0 for an absent one, so that it tells how many are in use."""
    if present is not None:
        hidden = hidden * present
    return hidden.sum(1) / max(hidden.shape[1], 1)


def _mlp(inputs: int, width: int, outputs: int, quiet: bool = False) -> nn.Module:
    """One hidden layer. A `quiet` network starts with outputs near zero."""
    last = nn.Linear(width, outputs)  # drawn first: the order of draws fixes what a seed gives
    if quiet:
        last = small(last)
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), last)
