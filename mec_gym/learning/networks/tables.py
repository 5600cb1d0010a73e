"""The nodes and the cells of a batch, as tables: either all of them, or a list of those in use.

Both forms give the same results for what is in use. Most places in a queue are empty, and a task in a city
can take few of its thousands of paths, so there a list saves nearly all the work. A table of all has the
samples after the entities, so that a sum over entities runs through long stretches of memory.
"""

import torch
from torch import Tensor

_LISTED_SHARE = 0.3  # in use, above which gathering costs more than it saves
_LISTED_LEAST = 2500  # entries of a table, below which even counting those in use costs more


class AllNodes:
    """The nodes of one kind. A table of them has the shape (entities × n, features)."""

    def __init__(self, samples: int, entities: int) -> None:
        self.shape = (entities, samples)

    def pick(self, grid: Tensor) -> Tensor:
        """The table for `grid` (n, entities, features)."""
        return grid.transpose(0, 1).flatten(0, 1)

    def to_grid(self, table: Tensor) -> Tensor:
        """(n, entities, features)."""
        return table.unflatten(0, self.shape).transpose(0, 1)

    def repeat(self, vectors: Tensor) -> Tensor:
        """A new table that gives each node the vector of its sample, from (n, features)."""
        entities, _ = self.shape
        return vectors.repeat(entities, 1)

    def mean(self, table: Tensor) -> Tensor:
        """(n, features)."""
        entities, _ = self.shape
        return table.unflatten(0, self.shape).sum(0) / max(entities, 1)


class ListedNodes:
    """The nodes where `in_use` (n, entities) holds. A table of them has the shape (nodes, features)."""

    def __init__(self, in_use: Tensor) -> None:
        self.shape = in_use.shape
        self.sample, entity = in_use.nonzero(as_tuple=True)
        self.node = self.sample * self.shape[1] + entity  # counted through the whole batch

    def pick(self, grid: Tensor) -> Tensor:
        """The table for `grid` (n, entities, features)."""
        return grid.flatten(0, 1).index_select(0, self.node)

    def to_grid(self, table: Tensor) -> Tensor:
        """(n, entities, features). A node that is not in use gets 0."""
        return _sums_by(self.node, table, self.shape.numel()).unflatten(0, self.shape)

    def repeat(self, vectors: Tensor) -> Tensor:
        """A new table that gives each node the vector of its sample, from (n, features)."""
        return vectors.index_select(0, self.sample)

    def mean(self, table: Tensor) -> Tensor:
        """(n, features). A node that is not in use counts as 0."""
        samples, entities = self.shape
        return _sums_by(self.sample, table, samples) / entities


class AllCells:
    """Where rows meet columns. A table of them has the shape (rows, columns, n, features).

    Tables of rows and of columns are those of `AllNodes`.
    """

    def pick(self, grid: Tensor) -> Tensor:
        """The table for `grid` (n, rows, columns, features)."""
        # With one sample, `contiguous()` would keep a stride that makes each cell a product of its own.
        return grid.permute(1, 2, 0, 3).clone(memory_format=torch.contiguous_format)

    def to_grid(self, table: Tensor) -> Tensor:
        """(n, rows, columns), from a table with one feature."""
        return table.squeeze(3).permute(2, 0, 1)

    def add_(self, table: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
        """Add to each cell, in place, the vectors of its row and of its column."""
        table += rows.view(-1, 1, *table.shape[2:])
        table += columns.view(table.shape[1:])
        return table

    def sums(self, table: Tensor) -> tuple[Tensor, Tensor]:
        """Over the cells of each row, and of each column."""
        return table.sum(1).flatten(0, 1), table.sum(0).flatten(0, 1)

    def weighted_sum(self, table: Tensor, weights: Tensor) -> Tensor:
        """(n, features), for `weights` (n, rows × columns)."""
        weighted = table.flatten(0, 1) * weights.T.contiguous()[..., None]
        return weighted.sum(0)


class ListedCells:
    """The cells where `in_use` (n, rows, columns) holds. A table of them has the shape (cells, features)."""

    def __init__(self, in_use: Tensor) -> None:
        self.shape = in_use.shape
        samples, rows, columns = self.shape
        self.places = in_use.nonzero(as_tuple=True)
        self.sample, row, column = self.places
        self.row = row * samples + self.sample  # in a table of rows
        self.column = column * samples + self.sample
        self.cell = (self.sample * rows + row) * columns + column  # in the flat grid

    def pick(self, grid: Tensor) -> Tensor:
        """The table for `grid` (n, rows, columns, features)."""
        return grid[self.places]

    def to_grid(self, table: Tensor) -> Tensor:
        """(n, rows, columns), from a table with one feature. A cell that is not in use gets 0."""
        return _sums_by(self.cell, table, self.shape.numel()).view(self.shape)

    def add_(self, table: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
        """Add to each cell, in place, the vectors of its row and of its column."""
        table += rows.index_select(0, self.row)
        table += columns.index_select(0, self.column)
        return table

    def sums(self, table: Tensor) -> tuple[Tensor, Tensor]:
        """Over the cells of each row, and of each column."""
        samples, rows, columns = self.shape
        return _sums_by(self.row, table, rows * samples), _sums_by(self.column, table, columns * samples)

    def weighted_sum(self, table: Tensor, weights: Tensor) -> Tensor:
        """(n, features), for `weights` (n, rows × columns)."""
        weighted = table * weights.take(self.cell)[:, None]
        return _sums_by(self.sample, weighted, len(weights))


Nodes = AllNodes | ListedNodes
Cells = AllCells | ListedCells


def are_many(entries: int) -> bool:
    """Whether a table is long enough for a list to be worth considering."""
    return entries >= _LISTED_LEAST


def are_few(in_use: Tensor) -> bool:
    """Whether a list of those in use is quicker than a table of all."""
    return bool(in_use.count_nonzero() < _LISTED_SHARE * in_use.numel())


def _sums_by(groups: Tensor, table: Tensor, count: int) -> Tensor:
    return table.new_zeros(count, table.shape[1]).index_add_(0, groups, table)
