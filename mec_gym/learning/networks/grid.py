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
    present: Tensor | None  # (n, rows): which rows are in use
    allowed: Tensor | None  # (n, actions)
    linked: Tensor | None = None  # (n, rows, columns): which cells exist, if their first feature is `present`

    def row_mean(self, values: Tensor) -> Tensor:
        """The mean of (n, rows, ...) over the rows in use."""
        if self.present is None:
            return values.mean(1)
        weights = self.present / self.present.sum(1, keepdim=True).clamp(min=1)
        while weights.dim() < values.dim():
            weights = weights[..., None]
        return (values * weights).sum(1)

    def pooled(self, hidden: Tensor) -> tuple[Tensor, Tensor]:
        """The means of (n, rows, columns, width) over the cells of each row, and of each column.

        Cells that do not exist are left out, so the means keep their size in a larger and sparser system.
        """
        if self.linked is None:
            return hidden.mean(2), self.row_mean(hidden)
        linked = self.linked[..., None]
        kept = hidden * linked
        of_rows = kept.sum(2) / linked.sum(2).clamp(min=1)  # (n, rows, width)
        of_columns = kept.sum(1) / linked.sum(1).clamp(min=1)  # (n, columns, width)
        return of_rows, of_columns


def read_grid(layout: Layout, observations: Tensor) -> Grid:
    """Sort the parts of a batch of observations by their axes."""
    parts = layout.split(observations)

    def names_along(axes: tuple[str | None, ...]) -> list[str]:
        return [name for name, part in layout.items() if part.axes == axes]

    def features(*axes: str | None) -> Tensor:
        found = [parts[name] for name in names_along(axes)]
        if not found:
            sizes = [1 if axis is None else layout.sizes.get(axis, 1) for axis in axes]
            return observations.new_zeros(len(observations), *sizes, 1)
        if len(found) == 1:  # spares a copy
            return found[0]
        return torch.cat(found, -1)

    def presence(*axes: str | None) -> Tensor | None:
        names = names_along(axes)
        if names and layout[names[0]].features[0] == "present":
            return parts[names[0]][..., 0]
        return None

    return Grid(
        system=features(),
        rows=features(layout.rows),
        columns=features(layout.columns),
        cells=features(layout.rows, layout.columns),
        waiting=features("waiting"),
        present=presence(layout.rows),
        allowed=layout.mask(observations),
        linked=presence(layout.rows, layout.columns),
    )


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
        """Hidden vectors of the cells (n, rows, columns, width), and of the system (n, width)."""
        system = self.system(grid.system)
        if self.waiting is not None:
            system = system + self.waiting(grid)
        rows = self.row(grid.rows) + system[:, None]  # (n, rows, width)
        columns = self.column(grid.columns)  # (n, columns, width)
        hidden = self.cell(grid.cells) + rows[:, :, None]
        hidden += columns[:, None]
        hidden = hidden.relu_()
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
        present = grid.waiting[..., :1]  # (n, entries, 1)
        entries = self.entry(grid.waiting) + self.system(grid.system)[:, None]
        entries = entries.relu_() * present
        pooled: Tensor = self.out(entries.sum(1) / present.sum(1).clamp(min=1))
        return pooled


class _Layer(nn.Module):
    """With `pooling`, a cell also hears the means of its row, of its column and of the whole grid."""

    def __init__(self, width: int, pooling: bool) -> None:
        super().__init__()
        self.own = nn.Linear(width, width)
        self.pools = nn.ModuleList()
        if pooling:
            self.pools.extend(nn.Linear(width, width, bias=False) for _ in range(3))

    def forward(self, grid: Grid, hidden: Tensor) -> Tensor:
        mixed: Tensor = self.own(hidden)  # (n, rows, columns, width)
        if not self.pools:
            return mixed.relu()
        of_row, of_column, of_all = self.pools
        rows, columns = grid.pooled(hidden)
        to_rows = of_row(rows) + of_all(columns.mean(1))[:, None]  # (n, rows, width)
        mixed = mixed + to_rows[:, :, None]
        mixed += of_column(columns)[:, None]
        return hidden + mixed.relu_()


class Scorer(nn.Module):
    """`outputs` numbers for each entry of the flat action: logits, means or action values."""

    def __init__(self, layout: Layout, training: Training, outputs: int = 1) -> None:
        super().__init__()
        example = blank_grid(layout)
        width = training.width
        self.form = layout.form
        self.outputs = outputs
        self.trunk = Trunk(example, training)
        if self.form.on_cells:
            self.cell = small(nn.Linear(width, outputs))
            # Costs and gains reach the score directly too, so the hidden units need only correct them.
            self.direct = small(nn.Linear(example.cells.shape[-1], outputs, bias=False))
        if self.form.on_rows:
            self.row = _head(width, outputs * layout.row_entries)
        if self.form.rejects:
            self.reject = _Reject(example, width)

    def forward(self, grid: Grid) -> tuple[Tensor, Tensor]:
        """Scores (n, entries, outputs), and the cells' hidden vectors."""
        hidden, system = self.trunk(grid)
        pieces = []
        if self.form.on_rows:
            of_rows = self.row(hidden.mean(2))
            pieces.append(of_rows.unflatten(2, (-1, self.outputs)))
        if self.form.on_cells:
            pieces.append(self.cell(hidden) + self.direct(grid.cells))
        scores = torch.cat(pieces, 2)  # (n, rows, entries of a row, outputs)
        if self.form.chooser == "column":
            scores = scores.transpose(1, 2)
        scores = scores.flatten(1, 2)
        if self.form.rejects:
            scores = self.reject(grid, scores, system)
        return scores, hidden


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
        feasible = grid.allowed[:, 1:]  # (n, choices), without rejection
        scores = torch.where(feasible[..., None], scores, FORBIDDEN)
        best = torch.where(feasible.any(1, keepdim=True), scores.amax(1), 0.0)  # (n, 1)
        state = self.system(grid.system) + self.trunk(system)
        rejection = best + self.margin(state.relu_())
        return torch.cat([rejection[:, None], scores], 1)


class Critic(nn.Module):
    """The value of a state, from pooled rows and columns and what the scorer has seen in the cells."""

    def __init__(self, layout: Layout, training: Training) -> None:
        super().__init__()
        example = blank_grid(layout)
        width = training.width
        system = example.system.shape[-1]
        self.row = nn.Linear(example.rows.shape[-1], width)
        self.column = nn.Linear(example.columns.shape[-1], width)
        self.system = nn.Linear(system, width, bias=False)
        self.out = nn.Sequential(
            nn.Linear(system + 3 * width, _VALUE_WIDTH), nn.ReLU(), _head(_VALUE_WIDTH, 1)
        )

    def forward(self, grid: Grid, hidden: Tensor) -> Tensor:
        """Values (n, 1). `hidden` is detached, so that the critic's loss does not move the policy."""
        system = self.system(grid.system)[:, None]
        rows = (self.row(grid.rows) + system).relu_()  # (n, rows, width)
        columns = (self.column(grid.columns) + system).relu_()  # (n, columns, width)
        cells = hidden.detach().mean(2)  # (n, rows, width)
        pooled = [grid.system, grid.row_mean(rows), columns.mean(1), grid.row_mean(cells)]
        value: Tensor = self.out(torch.cat(pooled, 1))
        return value


def _head(width: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(width, width), nn.ReLU(), small(nn.Linear(width, outputs)))


def small(layer: nn.Linear) -> nn.Linear:
    """Start near zero, so that the first policy prefers no action."""
    with torch.no_grad():
        for parameter in layer.parameters():
            parameter.mul_(0.1)
    return layer
