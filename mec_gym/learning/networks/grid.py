"""A network whose weights are shared across entities, so that one set of them runs at any size.

It reads a `Layout` as a grid: paths are access points × servers, shares are users × servers, and so on.
Each cell starts from its own features and those of its row, its column and the whole system, and every
cell goes through the same small layers.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from mec_gym.config.training import Training
from mec_gym.core.layout import Layout

FORBIDDEN = -1e8  # the score of a masked action
_VALUE_WIDTH = 64


class Grid(NamedTuple):
    """An observation by role. A layout without columns has one, and a role without parts has one zero."""

    system: Tensor  # (n, features)
    rows: Tensor  # (n, rows, features)
    columns: Tensor  # (n, columns, features)
    cells: Tensor  # (n, rows, columns, features)
    waiting: Tensor  # (n, entries, features): the part `waiting`, whose first feature is `present`
    present: Tensor | None  # (n, rows): which seats are in use
    allowed: Tensor | None  # (n, actions)
    linked: Tensor | None = None  # (n, rows, columns): which cells exist, if their first feature is `present`

    def row_mean(self, values: Tensor) -> Tensor:
        """The mean of (n, rows, ...) over the rows in use."""
        if self.present is None:
            return values.mean(1)
        weights = self.present / self.present.sum(1, keepdim=True).clamp(min=1)
        return (values * weights.reshape(*weights.shape, *[1] * (values.dim() - 2))).sum(1)

    def pooled(self, hidden: Tensor) -> tuple[Tensor, Tensor]:
        """The means of (n, rows, columns, width) over the cells of each row, and of each column.

        Cells that do not exist are left out, so the means keep their size in a larger and sparser system.
        """
        if self.linked is None:
            return hidden.mean(2), self.row_mean(hidden)
        linked = self.linked[..., None]
        kept = hidden * linked
        return kept.sum(2) / linked.sum(2).clamp(min=1), kept.sum(1) / linked.sum(1).clamp(min=1)


def read_grid(layout: Layout, observations: Tensor) -> Grid:
    """Sort the parts of a batch of observations by their axes."""
    parts = layout.split(observations)

    def role(*axes: str | None) -> Tensor:
        found = [parts[name] for name, part in layout.items() if part.axes == axes]
        if not found:
            sizes = (1 if axis is None else layout.sizes.get(axis, 1) for axis in axes)
            return observations.new_zeros(len(observations), *sizes, 1)
        return found[0] if len(found) == 1 else torch.cat(found, -1)

    def presence(*axes: str | None) -> Tensor | None:
        first = next((name for name, part in layout.items() if part.axes == axes), None)
        return parts[first][..., 0] if first and layout[first].features[0] == "present" else None

    rows, columns = layout.rows, layout.columns
    tables = role(), role(rows), role(columns), role(rows, columns), role("waiting")
    return Grid(*tables, presence(rows), layout.mask(observations), presence(rows, columns))


def blank_grid(layout: Layout) -> Grid:
    """A grid to read feature counts from."""
    return read_grid(layout, torch.zeros(1, layout.size))


class Trunk(nn.Module):
    """From a grid to a hidden vector for each cell, and one for the system."""

    def __init__(self, example: Grid, training: Training) -> None:
        super().__init__()
        width = training.width
        self.system = nn.Linear(example.system.shape[-1], width)
        self.row = nn.Linear(example.rows.shape[-1], width, bias=False)
        self.column = nn.Linear(example.columns.shape[-1], width, bias=False)
        self.cell = nn.Linear(example.cells.shape[-1], width, bias=False)
        self.waiting = _WaitingPool(example, width) if training.pool_waiting else None
        self.layers = nn.ModuleList(_Layer(width, training.pooling) for _ in range(training.depth))

    def forward(self, grid: Grid) -> tuple[Tensor, Tensor]:
        system = self.system(grid.system)
        if self.waiting is not None:
            system = system + self.waiting(grid)
        hidden = self.cell(grid.cells) + (self.row(grid.rows) + system[:, None])[:, :, None]
        hidden = hidden.add_(self.column(grid.columns)[:, None]).relu_()
        for layer in self.layers:
            hidden = layer(grid, hidden)
        return hidden, system


class _WaitingPool(nn.Module):
    """The mean over the waiting entries, each seen beside the one at hand."""

    def __init__(self, example: Grid, width: int) -> None:
        super().__init__()
        self.entry = nn.Linear(example.waiting.shape[-1], width)
        self.system = nn.Linear(example.system.shape[-1], width, bias=False)
        self.out = nn.Linear(width, width, bias=False)

    def forward(self, grid: Grid) -> Tensor:
        present = grid.waiting[..., :1]
        entries = (self.entry(grid.waiting) + self.system(grid.system)[:, None]).relu_() * present
        pooled: Tensor = self.out(entries.sum(1) / present.sum(1).clamp(min=1))
        return pooled


class _Layer(nn.Module):
    def __init__(self, width: int, pooling: bool) -> None:
        super().__init__()
        self.own = nn.Linear(width, width)
        self.pools = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(3 * pooling))

    def forward(self, grid: Grid, hidden: Tensor) -> Tensor:
        mixed: Tensor = self.own(hidden)
        if not self.pools:
            return mixed.relu()
        of_row, of_column, of_all = self.pools
        rows, columns = grid.pooled(hidden)
        mixed = mixed + (of_row(rows) + of_all(columns.mean(1))[:, None])[:, :, None]
        return hidden + mixed.add_(of_column(columns)[:, None]).relu_()


class Scorer(nn.Module):
    """`outputs` numbers for each entry of the flat action: logits, means or action values."""

    def __init__(self, layout: Layout, training: Training, outputs: int = 1) -> None:
        super().__init__()
        example, width = blank_grid(layout), training.width
        self.head = layout.head
        self.trunk = Trunk(example, training)
        on_cells = "cell" in self.head or "-per-" in self.head
        self.outputs = outputs
        self.cell = small(nn.Linear(width, outputs)) if on_cells else None
        # Costs and gains reach the score directly too, so the hidden units need only correct them.
        self.direct = small(nn.Linear(example.cells.shape[-1], outputs, bias=False)) if on_cells else None
        self.row = (
            _head(width, outputs * layout.row_entries)
            if self.head in ("reject+row", "row", "row+cell")
            else None
        )
        self.reject = _Reject(example, width) if self.head.startswith("reject") else None

    def forward(self, grid: Grid) -> tuple[Tensor, Tensor]:
        """Scores (n, entries, outputs), and the cells' hidden vectors."""
        hidden, system = self.trunk(grid)
        pieces = [] if self.row is None else [self.row(hidden.mean(2)).unflatten(2, (-1, self.outputs))]
        if self.cell is not None and self.direct is not None:
            pieces.append(self.cell(hidden) + self.direct(grid.cells))
        scores = torch.cat(pieces, 2)
        scores = (scores.transpose(1, 2) if self.head == "row-per-column" else scores).flatten(1, 2)
        return scores if self.reject is None else self.reject(grid, scores, system), hidden


class _Reject(nn.Module):
    """Scores rejection by a margin over the best feasible choice.

    A free-standing score would sink as the choices sharpen, so that rejection is never tried again, and it
    would mean something else in a system with more choices.
    """

    def __init__(self, example: Grid, width: int) -> None:
        super().__init__()
        self.system = nn.Linear(example.system.shape[-1], _VALUE_WIDTH)
        self.trunk = nn.Linear(width, _VALUE_WIDTH, bias=False)
        self.margin = _head(_VALUE_WIDTH, 1)

    def forward(self, grid: Grid, scores: Tensor, system: Tensor) -> Tensor:
        assert grid.allowed is not None
        scores = torch.where(grid.allowed[:, 1:, None], scores, FORBIDDEN)
        best = torch.where(grid.allowed[:, 1:].any(1, keepdim=True), scores.amax(1), 0.0)
        margin = self.margin((self.system(grid.system) + self.trunk(system)).relu_())
        return torch.cat([(best + margin)[:, None], scores], 1)


class Critic(nn.Module):
    """The value of a state, from pooled rows and columns and what the scorer has seen in the cells."""

    def __init__(self, layout: Layout, training: Training) -> None:
        super().__init__()
        example, width = blank_grid(layout), training.width
        system = example.system.shape[-1]
        self.row = nn.Linear(example.rows.shape[-1], width)
        self.column = nn.Linear(example.columns.shape[-1], width)
        self.system = nn.Linear(system, width, bias=False)
        self.out = nn.Sequential(
            nn.Linear(system + 3 * width, _VALUE_WIDTH), nn.ReLU(), _head(_VALUE_WIDTH, 1)
        )

    def forward(self, grid: Grid, hidden: Tensor) -> Tensor:
        system = self.system(grid.system)[:, None]
        rows = grid.row_mean((self.row(grid.rows) + system).relu_())
        columns = (self.column(grid.columns) + system).relu_().mean(1)
        cells = grid.row_mean(hidden.detach().mean(2))
        value: Tensor = self.out(torch.cat([grid.system, rows, columns, cells], 1))
        return value


def _head(width: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(width, width), nn.ReLU(), small(nn.Linear(width, outputs)))


def small(layer: nn.Linear) -> nn.Linear:
    """Start near zero, so that the first policy prefers no action."""
    with torch.no_grad():
        for parameter in layer.parameters():
            parameter.mul_(0.1)
    return layer
