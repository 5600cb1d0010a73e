"""The layers of the graph network.

A batch has many cells, fewer nodes, and one system for each sample. So a layer does what it can on the
smaller tables, and adds in place where it would otherwise make a new large one.
"""

import functools
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import linear

from mec_gym.learning.networks.grid import small
from mec_gym.learning.networks.tables import Cells, Nodes


def mlp(inputs: int, width: int, outputs: int, quiet: bool = False) -> nn.Sequential:
    """One hidden layer. A `quiet` network starts with outputs near zero."""
    last = nn.Linear(width, outputs)  # drawn first: the order of draws fixes what a seed gives
    if quiet:
        last = small(last)
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), last)


def embed(layers: nn.Sequential, features: Tensor) -> Tensor:
    """`layers(features)`, for an `mlp` with few inputs."""
    first, last = _linear_layers(layers)
    hidden = _widened(features, first.weight)
    hidden += first.bias
    embedded: Tensor = last(hidden.relu_())
    return embedded


def update_nodes(
    layers: nn.Sequential, nodes: Nodes, vectors: Tensor, system: Tensor, messages: Sequence[Tensor]
) -> Tensor:
    """`vectors + layers(cat([vectors, system, *messages]))` for an `mlp`. The system's term is made once."""
    first, last = _linear_layers(layers)
    of_vectors, of_system, *of_messages = first.weight.T.split(vectors.shape[1])
    hidden = nodes.repeat(torch.addmm(first.bias, system, of_system))
    hidden.addmm_(vectors, of_vectors)
    for message, weight in zip(messages, of_messages, strict=True):
        hidden.addmm_(message, weight)
    updated: Tensor = vectors + last.bias
    return updated.addmm_(hidden.relu_(), last.weight.T)


class FirstCells:
    """The cells' vectors before any round: `linear(features, weight)`, plus their row and their column."""

    def __init__(self, cells: Cells, features: Tensor, weight: Tensor, rows: Tensor, columns: Tensor) -> None:
        self.cells = cells
        self.features = features
        self.weight = weight
        self.rows = rows
        self.columns = columns
        self.table = cells.add_(_widened(features, weight), rows, columns)

    def mixed(self, weight: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
        """`linear(table, weight)`, plus `rows` and `columns`. Its three terms are smaller than the table."""
        table = _widened(self.features, weight @ self.weight)
        rows = rows.addmm(self.rows, weight.T)
        columns = columns.addmm(self.columns, weight.T)
        return self.cells.add_(table, rows, columns)


class UpdatedCells:
    """The cells' vectors after a round: `before + linear(change, weight)`.

    Those of the last round are read only through linear maps, which take the two terms apart. So their table
    is never made.
    """

    def __init__(self, cells: Cells, before: Tensor, change: Tensor, weight: Tensor) -> None:
        self.cells = cells
        self.before = before
        self.change = change
        self.weight = weight

    @functools.cached_property
    def table(self) -> Tensor:
        """The vectors themselves."""
        return linear(self.change, self.weight).add_(self.before)

    def mixed(self, weight: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
        """`linear(table, weight)`, plus `rows` and `columns`."""
        return self.cells.add_(linear(self.table, weight), rows, columns)

    def scores(self, head: nn.Linear) -> Tensor:
        """(n, rows, columns): the one output of `head` for each cell."""
        scores = head(self.before) + linear(self.change, head.weight @ self.weight)
        return self.cells.to_grid(scores)

    def weighted_sum(self, weights: Tensor) -> Tensor:
        """(n, width), for `weights` (n, rows × columns)."""
        change = self.cells.weighted_sum(self.change, weights)
        return self.cells.weighted_sum(self.before, weights) + linear(change, self.weight)


CellVectors = FirstCells | UpdatedCells


class CellUpdate(nn.Module):
    """`cells + out(relu(own(cells) + row(rows) + column(columns)))`."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.own = nn.Linear(width, width, bias=False)
        self.row = nn.Linear(width, width)
        self.column = nn.Linear(width, width, bias=False)
        self.out = nn.Linear(width, width, bias=False)

    def forward(self, vectors: CellVectors, rows: Tensor, columns: Tensor) -> UpdatedCells:
        mixed = vectors.mixed(self.own.weight, self.row(rows), self.column(columns))
        return UpdatedCells(vectors.cells, vectors.table, mixed.relu_(), self.out.weight)


def _linear_layers(layers: nn.Sequential) -> list[nn.Linear]:
    return [layer for layer in layers if isinstance(layer, nn.Linear)]


def _widened(features: Tensor, weight: Tensor) -> Tensor:
    """`linear(features, weight)`. With few features, its gradient is much quicker in this order in memory."""
    return features @ weight.T.contiguous()
