"""The hindsight LP on some of its paths and some of its capacity rows, which HiGHS solves."""

import highspy
import numpy as np

from mec_gym.core.types import Array, Floats, Ints
from mec_gym.offload.env.lagrangian import Episode, Prices

_OVERLOAD = 1e-7  # HiGHS's own tolerance
_PRIMAL_SIMPLEX = 4


class Master:
    """Its rows are: each task goes somewhere; if fair, no group's mean cost exceeds its slot's variable; and
    the cells added so far hold their load. A cell is one resource in one slot, and most are never full.

    Its columns are the slots' variables if fair, each task's rejection, and the paths added so far.
    """

    def __init__(self, episode: Episode) -> None:
        self.episode = episode
        self.paths = np.empty(0, np.int64)  # task · B·C + path
        self.cells = np.empty(0, np.int64)  # slot · (B + C) + resource
        self.tasks = episode.first.size
        self.slots = int(episode.first.max()) + 1
        groups = episode.group_size.size if episode.fair else 0
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("threads", 1)  # with more, HiGHS can hang a thread on Windows
        self.highs.setOptionValue("presolve", "off")  # the pool of paths is already small
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex restarts cheaply
        self.first_cell = self.tasks + groups
        upper = np.repeat([1.0, 0.0], [self.tasks, groups])
        lower = np.repeat([1.0, -np.inf], [self.tasks, groups])
        self.highs.addRows(self.first_cell, lower, upper, 0, np.zeros(self.first_cell, np.int32), [], [])
        if groups:
            self._add_columns(
                np.ones(self.slots), self.tasks + np.arange(groups), episode.group_row, -np.ones(groups)
            )
        nowhere = np.empty(0, np.int64)
        self._add_options(
            np.arange(self.tasks), np.full(self.tasks, episode.reject_cost), nowhere, nowhere, nowhere
        )
        self.first_path = self.highs.getNumCol()

    def add_paths(self, paths: Ints) -> bool:
        """Add those of the paths (T or n×T; -1: none) that are new; return whether there were any."""
        episode = self.episode
        paths = np.atleast_2d(paths)
        changed = (np.diff(paths, axis=0, prepend=-1) != 0) & (paths >= 0)  # most rows repeat the last
        new = np.setdiff1d((np.arange(self.tasks) * episode.access_cost.size + paths)[changed], self.paths)
        if new.size:
            task, ap, server = self._parts(new)
            cell, column, amount = self._loads(new, self.cells)
            cost = episode.link_cost[task, ap] + episode.access_cost[ap, server]
            self._add_options(task, cost, self.first_cell + cell, column, amount)
            self.paths = np.append(self.paths, new)
        return bool(new.size)

    def add_cells(self, chosen: Array) -> bool:
        """Add the rows of those `chosen` cells, K×(B+C), that are new; return whether there were any."""
        new = np.setdiff1d(np.flatnonzero(chosen), self.cells, assume_unique=True)
        if new.size:
            row, column, amount = self._loads(self.paths, new)
            limits = np.full(new.size, -np.inf), self.episode.limit.flat[new]
            self.highs.addRows(new.size, *limits, *_packed(new.size, row, self.first_path + column, amount))
            self.cells = np.append(self.cells, new)
        return bool(new.size)

    def solve(self) -> tuple[float, Prices, Floats, Array] | None:
        """The optimum, its prices, each task's least cost at them, and the cells that it overloads.

        None if HiGHS fails.
        """
        self.highs.run()
        # Later rounds mostly add paths, which leave the solution feasible.
        self.highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        episode = self.episode
        solution = self.highs.getSolution()
        dual = np.array(solution.row_dual)
        resource = np.zeros(episode.limit.shape)
        resource.flat[self.cells] = np.maximum(-dual[self.first_cell :], 0.0)
        weight = episode.group_size.astype(np.float64)
        if episode.fair:
            weight = np.maximum(-dual[self.tasks : self.first_cell], 0.0)
            weight /= np.maximum(np.bincount(episode.group_row, weight), 1.0)[episode.group_row]
        share = np.array(solution.col_value[self.first_path :])
        cell, column, amount = self._loads(self.paths[share > 0], np.arange(resource.size))
        load = np.bincount(cell, amount * share[share > 0][column], resource.size).reshape(resource.shape)
        overloaded = load > episode.limit + _OVERLOAD
        return self.highs.getObjectiveValue(), Prices(resource, weight), dual[: self.tasks], overloaded

    def _parts(self, paths: Ints) -> tuple[Ints, ...]:
        return np.unravel_index(paths, (self.tasks, *self.episode.access_cost.shape))

    def _loads(self, paths: Ints, cells: Ints) -> tuple[Ints, Ints, Floats]:
        """What the paths take of the cells: indexes into each of the two, and amounts."""
        episode = self.episode
        task, ap, server = self._parts(paths)
        held = episode.end[task] - episode.first[task]
        path = np.arange(paths.size).repeat(held)
        slot = np.arange(path.size) - (held.cumsum() - episode.end[task])[path]
        index = np.full(episode.limit.shape, -1)
        index.flat[cells] = np.arange(cells.size)
        cell = np.append(index[slot, ap[path]], index[slot, len(episode.access_cost) + server[path]])
        amount = np.append(np.ones(path.size), episode.demand[task][path])
        return cell[cell >= 0], np.tile(path, 2)[cell >= 0], amount[cell >= 0]

    def _add_options(self, task: Ints, cost: Floats, *loads: Array) -> None:
        episode = self.episode
        column = np.arange(task.size)
        entries = [(task, column, np.ones(task.size)), loads]
        if episode.fair:
            group = episode.group[task]
            entries.append((self.tasks + group, column, cost / episode.group_size[group]))
        self._add_columns(
            np.zeros(task.size) if episode.fair else cost, *map(np.concatenate, zip(*entries, strict=True))
        )

    def _add_columns(self, cost: Floats, row: Ints, column: Ints, value: Floats) -> None:
        limits = np.zeros(cost.size), np.full(cost.size, np.inf)
        self.highs.addCols(cost.size, cost, *limits, *_packed(cost.size, column, row, value))


def _packed(lines: int, line: Ints, index: Ints, value: Floats) -> tuple[int, Ints, Ints, Floats]:
    """New rows or columns as HiGHS takes them: the count of entries, each line's start, and the entries.

    No place may occur twice. SciPy's sparse arrays do this job several times as slowly at these sizes.
    """
    order = np.argsort(line, kind="stable")
    return line.size, np.searchsorted(line[order], np.arange(lines)), index[order], value[order]
