"""What each workload format is read into."""

from typing import NamedTuple

from mec_gym.core.types import Floats, Ints
from mec_gym.readers.columns import Taken


class JobColumns(NamedTuple):
    """The usable jobs of a file, in any order, and the account of its rows."""

    arrival_s: Floats
    duration_s: Floats
    cpu: Floats
    memory: Floats | None
    tasks: Ints
    user: Ints | None  # indices into `user_names`
    user_names: list[str]
    rows: int
    skipped: dict[str, int]
    deadline_s: Floats | None = None  # after the arrival
    notes: tuple[str, ...] = ()  # on columns that were left out
    columns: tuple[Taken, ...] = ()
