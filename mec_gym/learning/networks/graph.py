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
from torch.nn.functional import hardtanh

from mec_gym.core.layout import AHEAD, Layout
from mec_gym.learning.networks.grid import FORBIDDEN, small
from mec_gym.learning.networks.kinds import SYSTEM, Kinds, Parts, feasible_choices, samples
from mec_gym.learning.networks.layers import (
    CellUpdate,
    CellVectors,
    FirstCells,
    UpdatedCells,
    embed,
    mlp,
    update_nodes,
)
from mec_gym.learning.networks.memory import WHOLE_NUMBERS, in_pieces
from mec_gym.learning.networks.tables import (
    AllCells,
    ListedCells,
    Nodes,
)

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
        self.width = width
        self.form = layout.form
        self.kinds = Kinds(layout)
        self.rows = self.kinds.rows
        self.columns = self.kinds.columns
        self.register_buffer("basis", _schedule_basis(layout.sizes.get(AHEAD, 1)), persistent=False)

        blank = layout.split(torch.zeros(1, layout.size))
        self.embed = nn.ModuleDict()
        for kind in self.kinds.homes:
            self.embed[f"of_{kind}"] = mlp(self._features(blank, kind).shape[-1], width, width)
        self.gates = nn.ModuleDict(
            {name: small(nn.Linear(blank[name].shape[-1], 1)) for name in self.kinds.joins}
        )
        if self.kinds.cell_part:
            self.embed_cell: nn.Linear = nn.Linear(blank[self.kinds.cell_part].shape[-1], width)

        self.rounds = nn.ModuleList()
        for later_rounds in reversed(range(max(rounds, 1))):
            cells_are_read = later_rounds > 0 or self.form.on_cells
            self.rounds.append(self._round_layers(width, self.kinds.cell_part is not None and cells_are_read))

        self.row_entries = self._row_entries(space)
        if self.form.on_cells:
            self.cell_head = small(nn.Linear(width, 1))
        if self.row_entries:
            self.row_head = mlp(width, width, self.row_entries, quiet=True)
        if self.form.rejects:
            self.margin = mlp(2 * width, 2 * width, 1, quiet=True)
        self.value = mlp(2 * width, 2 * width, 1, quiet=True)

    def _round_layers(self, width: int, updates_cells: bool) -> nn.ModuleDict:
        layers = nn.ModuleDict({SYSTEM: mlp(width * len(self.kinds.homes), width, width, quiet=True)})
        for place, kind in enumerate(self.kinds.order):
            inputs = 2 + len(self.kinds.joins_of(kind))  # itself, the system, and a message from each join
            if self.kinds.cell_part and kind in (self.rows, self.columns):
                inputs += 1
            layers[f"node{place}"] = mlp(width * inputs, width, width, quiet=True)
        if updates_cells:
            layers["cell"] = CellUpdate(width)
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

    def forward(self, parts: Parts) -> tuple[Tensor, Tensor]:
        """Scores (n, entries) and values (n,). The score of a masked action means nothing."""
        numbers = self._hidden_numbers(parts)
        if numbers <= WHOLE_NUMBERS:
            return self._outputs(parts)

        def outputs(*tables: Tensor) -> tuple[Tensor, Tensor]:
            return self._outputs(dict(zip(parts, tables, strict=True)))

        return in_pieces(outputs, list(parts.values()), numbers)

    def _hidden_numbers(self, parts: Parts) -> int:
        """How many numbers the vectors of a batch's nodes and cells hold, at most."""
        nodes = samples(parts) * sum(self.kinds.count(kind) for kind in self.kinds.homes)
        cells = parts[self.kinds.cell_part].shape[:-1].numel() if self.kinds.cell_part else 0
        if cells * self.width > WHOLE_NUMBERS:  # only then is a count worth its time
            in_use = self.kinds.cells_in_use(parts)
            if in_use is not None:
                cells = int(in_use.count_nonzero())
        return (nodes + cells) * self.width

    def _outputs(self, parts: Parts) -> tuple[Tensor, Tensor]:
        kinds = self.kinds
        joins = {name: self._join_weights(parts, name) for name in kinds.joins}
        nodes = {kind: kinds.nodes(parts, kind, joins) for kind in kinds.homes}
        present = {kind: self._presence(parts, kind, nodes[kind]) for kind in kinds.homes}
        vectors = {kind: self._first_vectors(parts, kind, nodes[kind]) for kind in kinds.homes}  # tables
        cells = None
        linked = None  # a table of the cells: 1, or 0 where one is missing
        if kinds.cell_part:
            cells = self._first_cells(parts, kinds.cell_part, nodes, vectors)
            if kinds.has_presence(kinds.cell_part):
                linked = cells.features[..., :1].contiguous()

        layers: Any
        for layers in self.rounds:
            pooled = [_mean(nodes[kind], vectors[kind], present[kind]) for kind in nodes if kind != SYSTEM]
            vectors[SYSTEM] = vectors[SYSTEM] + layers[SYSTEM](torch.cat([vectors[SYSTEM], *pooled], 1))
            self._update_nodes(layers, nodes, vectors, joins, self._cell_messages(cells, linked))
            if "cell" in layers:
                cells = layers["cell"](cells, vectors[self.rows], vectors[self.columns])

        rows = _mean(nodes[self.rows], vectors[self.rows], present[self.rows])
        value = self.value(torch.cat([vectors[SYSTEM], rows], 1))
        scores = self._scores(nodes[self.rows], vectors[self.rows], cells)
        if self.form.rejects:
            scores = self._with_rejection(scores, parts, nodes, vectors, cells)
        return scores, value.squeeze(1)

    def _presence(self, parts: Parts, kind: str, nodes: Nodes) -> Tensor | None:
        """A table: 1, or 0 for an absent node."""
        name = self.kinds.presence_part(kind)
        return None if name is None else nodes.pick(parts[name][..., :1])

    def _first_vectors(self, parts: Parts, kind: str, nodes: Nodes) -> Tensor:
        layers: Any = self.embed[f"of_{kind}"]
        features = self._features(parts, kind)
        if self.kinds.homes[kind]:
            return embed(layers, nodes.pick(features))
        alike = embed(layers, features.new_zeros(1, 1))
        return alike.repeat(features.shape[:2].numel(), 1)

    def _first_cells(
        self,
        parts: Parts,
        name: str,
        nodes: Mapping[str, Nodes],
        vectors: Mapping[str, Tensor],
    ) -> FirstCells:
        in_use = self.kinds.cells_in_use(parts)
        cells = AllCells() if in_use is None else ListedCells(in_use)
        columns = nodes[self.columns].repeat(vectors[SYSTEM] + self.embed_cell.bias)
        columns += vectors[self.columns]
        return FirstCells(cells, cells.pick(parts[name]), self.embed_cell.weight, vectors[self.rows], columns)

    def _features(self, parts: Parts, kind: str) -> Tensor:
        """(n, entities, features), with each schedule summed up. A kind that has none gets one zero."""
        tables = []
        for name in self.kinds.homes[kind]:
            table = parts[name]
            if AHEAD in self.layout[name].axes:
                table = self._schedule_means(table)
            tables.append(table[:, None] if kind == SYSTEM else table)
        if not tables:
            return self.basis.new_zeros(samples(parts), self.kinds.count(kind), 1)
        if len(tables) == 1:  # spares a copy
            return tables[0]
        return torch.cat(tables, 2)

    def _schedule_means(self, schedules: Tensor) -> Tensor:
        """From (..., slots, features) to (..., features × spans)."""
        *entities, slots, features = schedules.shape
        means = self.basis.T @ schedules.transpose(-1, -2).reshape(-1, slots).T  # (spans, schedules)
        return means.T.reshape(*entities, features * len(_SPANS))

    def _join_weights(self, parts: Parts, name: str) -> Tensor:
        """(n, first kind, second kind): positive, or 0 where a link is missing."""
        links = parts[name].contiguous()
        weights = _exp(self.gates[name](links).squeeze(3), least=-math.inf)
        if self.kinds.has_presence(name):
            weights = weights * links[..., 0]
        return weights

    def _cell_messages(self, vectors: CellVectors | None, linked: Tensor | None) -> dict[str, Tensor]:
        """What each row, and each column, hears from its cells."""
        if vectors is None:
            return {}
        raised = _exp(vectors.table)
        if linked is not None:
            raised = raised * linked
        of_rows, of_columns = vectors.cells.sums(raised)
        return {self.rows: _log(of_rows), self.columns: _log(of_columns)}

    def _update_nodes(
        self,
        layers: Any,
        nodes: Mapping[str, Nodes],
        vectors: dict[str, Tensor],
        joins: Mapping[str, Tensor],
        from_cells: Mapping[str, Tensor],
    ) -> None:
        """One kind after another, so that each hears what the earlier ones have just learnt."""
        for place, kind in enumerate(self.kinds.order):
            heard = [from_cells[kind]] if kind in from_cells else []
            for name in self.kinds.joins_of(kind):
                first, second = self.kinds.joins[name]
                other = second if kind == first else first
                weights = joins[name] if kind == first else joins[name].transpose(1, 2)
                pool = weights @ nodes[other].to_grid(_exp(vectors[other]))  # (n, entities, width)
                heard.append(_log(nodes[kind].pick(pool)))
            update = layers[f"node{place}"]
            vectors[kind] = update_nodes(update, nodes[kind], vectors[kind], vectors[SYSTEM], heard)

    def _scores(self, rows: Nodes, row_vectors: Tensor, cells: CellVectors | None) -> Tensor:
        pieces = []
        if self.row_entries:
            pieces.append(rows.to_grid(self.row_head(row_vectors)))
        if self.form.on_cells:
            assert isinstance(cells, UpdatedCells)
            pieces.append(cells.scores(self.cell_head))
        scores = torch.cat(pieces, 2)  # (n, rows, entries of a row)
        if self.form.chooser == "column":
            scores = scores.transpose(1, 2)
        return scores.flatten(1)

    def _with_rejection(
        self,
        scores: Tensor,
        parts: Parts,
        nodes: Mapping[str, Nodes],
        vectors: Mapping[str, Tensor],
        cells: CellVectors | None,
    ) -> Tensor:
        """Rejection comes first. Its score is a margin over the best feasible choice."""
        feasible = feasible_choices(parts)
        scores = torch.where(feasible, scores, FORBIDDEN)
        preference = scores.detach().softmax(1)  # (n, choices)
        if self.form.on_cells:
            assert isinstance(cells, UpdatedCells)
            favoured = cells.weighted_sum(preference)  # (n, width)
        else:
            favoured = (preference[:, None] @ nodes[self.rows].to_grid(vectors[self.rows])).squeeze(1)
        best = torch.where(feasible.any(1, keepdim=True), scores.amax(1, keepdim=True), 0.0)
        margin = self.margin(torch.cat([vectors[SYSTEM], favoured], 1))
        return torch.cat([best + margin, scores], 1)


def _schedule_basis(slots: int) -> Tensor:
    """(slots, spans): the weights of an exponential mean under each time constant."""
    spans = torch.tensor(_SPANS)
    decay = torch.exp(-torch.arange(slots)[:, None] / spans)
    return decay * (1 - torch.exp(-1 / spans))


def _exp(hidden: Tensor, least: float = -_CEILING) -> Tensor:
    """Of `hidden` within its limits. They seldom bind, and a look costs less than a clamp."""
    if hidden.numel():
        lowest, highest = hidden.detach().aminmax()
        if least <= lowest.item() and highest.item() <= _CEILING:
            return hidden.exp()
    return hardtanh(hidden, least, _CEILING).exp_()


def _log(pool: Tensor) -> Tensor:
    return (pool + _FLOOR).log()


def _mean(nodes: Nodes, hidden: Tensor, present: Tensor | None) -> Tensor:
    """Over all entities, with 0 for an absent one, so that it tells how many are in use."""
    if present is not None:
        hidden = hidden * present
    return nodes.mean(hidden)
