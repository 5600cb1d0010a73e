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
    return int(space.nvec.sum()) if isinstance(space, spaces.MultiDiscrete) else math.prod(space.shape or ())


class Graph(nn.Module):
    """`forward(parts) -> (scores, value)`, as for a user's own network."""

    basis: Tensor

    def __init__(self, layout: Layout, space: spaces.Space[Any], width: int = 32, rounds: int = 2) -> None:
        super().__init__()
        self.layout, self.rows, self.columns = layout, layout.rows, layout.columns
        self.homes: dict[str, list[str]] = {SYSTEM: []}  # the parts that describe each kind of node
        self.cell_part: str | None = None
        self.joins: dict[str, tuple[str, ...]] = {}
        for name, part in layout.items():
            axes = tuple(axis for axis in part.axes if axis != AHEAD)
            if name != "allowed":
                self.homes |= {axis: [] for axis in axes if axis not in self.homes}
                if axes == (self.rows, self.columns) and self.cell_part is None:
                    self.cell_part = name
                elif len(axes) == 2:
                    self.joins[name] = axes
                else:
                    self.homes[axes[0] if axes else SYSTEM].append(name)
        weights = torch.exp(-torch.arange(layout.sizes.get(AHEAD, 1))[:, None] / torch.tensor(_SPANS))
        self.register_buffer("basis", weights * (1 - torch.exp(-1 / torch.tensor(_SPANS))), persistent=False)
        blank = layout.split(torch.zeros(1, layout.size))
        self.embed = nn.ModuleDict(
            {f"of_{kind}": _mlp(self._own(blank, kind).shape[-1], width, width) for kind in self.homes}
        )
        self.gates = nn.ModuleDict({name: small(nn.Linear(blank[name].shape[-1], 1)) for name in self.joins})
        if self.cell_part:
            self.embed_cell = nn.Linear(blank[self.cell_part].shape[-1], width)
        on_cells = "cell" in layout.head or "-per-" in layout.head
        self.order = self._order()
        self.rounds = nn.ModuleList(
            self._round(width, bool(self.cell_part) and (on_cells or done < rounds - 1))
            for done in range(max(rounds, 1))
        )
        entries = score_count(space) - layout.head.startswith("reject")
        entries = entries // layout.sizes[self.rows] - on_cells * layout.sizes.get(self.columns or "", 0)
        self.cell_head = small(nn.Linear(width, 1)) if on_cells else None
        self.row_head = _mlp(width, width, entries, quiet=True) if entries else None
        self.margin = _mlp(2 * width, 2 * width, 1, quiet=True) if layout.head.startswith("reject") else None
        self.value = _mlp(2 * width, 2 * width, 1, quiet=True)

    def _order(self) -> list[str]:
        """Columns hear from their cells, then from what lies behind them, and rows hear last."""
        others = [kind for kind in self.homes if kind not in (SYSTEM, self.rows, self.columns)]
        if self.columns not in self.homes:
            return [*others, self.rows]
        again = [self.columns] if any(self.columns in axes for axes in self.joins.values()) else []
        return [str(self.columns), *others, *map(str, again), self.rows]

    def _round(self, width: int, cells: bool) -> nn.ModuleDict:
        layers = nn.ModuleDict({SYSTEM: _mlp(width * len(self.homes), width, width, quiet=True)})
        for place, kind in enumerate(self.order):
            heard = sum(kind in axes for axes in self.joins.values())
            heard += self.cell_part is not None and kind in (self.rows, self.columns)
            layers[f"node{place}"] = _mlp(width * (2 + heard), width, width, quiet=True)
        if cells:
            layers["cell"] = _CellUpdate(width)
        return layers

    def _own(self, parts: Mapping[str, Tensor], kind: str) -> Tensor:
        """A kind's own features, with each schedule summed up."""
        tables = [
            (parts[name].transpose(-1, -2) @ self.basis).flatten(-2)
            if AHEAD in self.layout[name].axes
            else parts[name]
            for name in self.homes[kind]
        ]
        if tables:
            return torch.cat(tables, -1)
        some = next(iter(parts.values()))
        return some.new_zeros(len(some), *([] if kind == SYSTEM else [self.layout.sizes[kind]]), 1)

    def _presence(self, parts: Mapping[str, Tensor], name: str | None) -> Tensor | None:
        return parts[name][..., :1] if name and self.layout[name].features[0] == "present" else None

    def forward(self, parts: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        nodes = {kind: self.embed[f"of_{kind}"](self._own(parts, kind)) for kind in self.homes}
        present = {
            kind: self._presence(parts, names[0] if names else None) for kind, names in self.homes.items()
        }
        joins = {name: self._join(parts, name) for name in self.joins}
        linked, cells = self._presence(parts, self.cell_part), None
        if self.cell_part:
            cells = self.embed_cell(parts[self.cell_part]) + nodes[self.rows][:, :, None]
            cells = cells.add_((nodes[str(self.columns)] + nodes[SYSTEM][:, None])[:, None])
        for layers in self.rounds:
            cells = self._pass(layers, nodes, present, joins, cells, linked)
        value = self.value(torch.cat([nodes[SYSTEM], _mean(nodes[self.rows], present[self.rows])], -1))
        return self._scores(parts, nodes, cells), value[:, 0]

    def _join(self, parts: Mapping[str, Tensor], name: str) -> Tensor:
        weights, present = (
            self.gates[name](parts[name]).clamp(max=_CEILING).exp(),
            self._presence(parts, name),
        )
        joined: Tensor = (weights if present is None else weights * present)[..., 0]
        return joined

    def _pass(
        self,
        layers: Any,
        nodes: dict[str, Tensor],
        present: Mapping[str, Tensor | None],
        joins: Mapping[str, Tensor],
        cells: Tensor | None,
        linked: Tensor | None,
    ) -> Tensor | None:
        """One round. It updates `nodes`, and returns the new cells."""
        pooled = [_mean(hidden, present[kind]) for kind, hidden in nodes.items() if kind != SYSTEM]
        system = nodes[SYSTEM] = nodes[SYSTEM] + layers[SYSTEM](torch.cat([nodes[SYSTEM], *pooled], -1))
        of_cells = {}
        if cells is not None:
            raised = _exp(cells) if linked is None else _exp(cells) * linked
            of_cells = {self.rows: _log(raised.sum(2)), str(self.columns): _log(raised.sum(1))}
        for place, kind in enumerate(self.order):
            heard = [nodes[kind], system[:, None].expand_as(nodes[kind])]
            heard += [of_cells[kind]] if kind in of_cells else []
            for name, (first, second) in self.joins.items():
                if kind in (first, second):
                    weights = joins[name] if kind == first else joins[name].transpose(1, 2)
                    heard.append(_log(weights @ _exp(nodes[second if kind == first else first])))
            nodes[kind] = nodes[kind] + layers[f"node{place}"](torch.cat(heard, -1))
        if "cell" in layers:
            cells = layers["cell"](cells, nodes[self.rows], nodes[str(self.columns)])
        return cells

    def _scores(
        self, parts: Mapping[str, Tensor], nodes: Mapping[str, Tensor], cells: Tensor | None
    ) -> Tensor:
        pieces = [] if self.row_head is None else [self.row_head(nodes[self.rows])]
        pieces += [] if self.cell_head is None else [self.cell_head(cells)[..., 0]]
        grid = torch.cat(pieces, 2)
        scores = (grid.transpose(1, 2) if self.layout.head == "row-per-column" else grid).flatten(1)
        if self.margin is None:
            return scores
        # Rejection is scored by a margin over the best feasible choice, which it is judged against.
        allowed = parts["allowed"][:, 1:, 0] > 0.5
        scores = torch.where(allowed, scores, FORBIDDEN)
        hidden = nodes[self.rows] if cells is None else cells.flatten(1, 2)
        favoured = (scores.detach().softmax(1)[:, None] @ hidden)[:, 0]
        best = torch.where(allowed.any(1, keepdim=True), scores.amax(1, keepdim=True), 0.0)
        return torch.cat([best + self.margin(torch.cat([nodes[SYSTEM], favoured], -1)), scores], 1)


class _CellUpdate(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.own = nn.Linear(width, width, bias=False)
        self.row, self.column = nn.Linear(width, width), nn.Linear(width, width, bias=False)
        self.out = nn.Linear(width, width, bias=False)

    def forward(self, cells: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
        mixed = (self.own(cells) + self.row(rows)[:, :, None]).add_(self.column(columns)[:, None]).relu_()
        updated: Tensor = self.out(mixed) + cells
        return updated


def _exp(hidden: Tensor) -> Tensor:
    return hidden.clamp(-_CEILING, _CEILING).exp()


def _log(pool: Tensor) -> Tensor:
    return (pool + _FLOOR).log()


def _mean(hidden: Tensor, present: Tensor | None) -> Tensor:
    """Over all seats, with 0 for an empty one, so that it tells how many are in use."""
    return (hidden if present is None else hidden * present).sum(1) / max(hidden.shape[1], 1)


def _mlp(inputs: int, width: int, outputs: int, quiet: bool = False) -> nn.Module:
    last = nn.Linear(width, outputs)
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), small(last) if quiet else last)
