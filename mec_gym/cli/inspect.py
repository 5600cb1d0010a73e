"""`mec-gym inspect`."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mec_gym.cli import options
from mec_gym.core.errors import InputError
from mec_gym.files.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mec_gym.core.types import Floats
    from mec_gym.readers.columns import Taken
    from mec_gym.world.tracks import Pieces

Findings = tuple[list[str], Callable[[], "Figure"]]
_ENV_FOR_KIND = {
    "workload": "Offload-v0",
    "graph": "Admission-v1",
    "sites": "Offload-v0",
    "tracks": "MultiAPMobile-v0",
}
_KIND_FOR_FIELD = {"trace": "workload", "sites": "sites", "movement": "tracks"}


def command(
    file: Annotated[
        Path, typer.Argument(help="A workload, a task graph, or a file or folder of sites or tracks.")
    ],
    env: Annotated[
        str | None,
        typer.Option(
            help="The environment to scale it for.",
            show_default="one that takes it",
            callback=options.import_env,
        ),
    ] = None,
    config: options.Config = None,
    assignments: options.Set = None,
    out: Annotated[Path | None, typer.Option(help="Draw it to this PNG, PDF or SVG file.")] = None,
) -> None:
    """Say what a file and its columns are taken for, what is skipped, and how it would be scaled."""
    import io

    from mec_gym.config.reading import flatten
    from mec_gym.files.atomic import write_file
    from mec_gym.files.documents import read_document
    from mec_gym.learning.experiment import resolve
    from mec_gym.pictures.style import figure_style

    if out is not None and out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--out must name a .png, .pdf or .svg file, not {out}.")
    changes = flatten(options.changes(assignments))
    stated = {**flatten(read_document(config) if config else {}), **changes}
    kind = _kind(file, stated)
    field, look = _LOOKS[kind]
    if stated.get(f"{field}_columns"):
        changes[field] = file
    if not env and not config:
        env = _ENV_FOR_KIND[kind]
    record, scenario, _ = resolve(env, config, changes, scenario_only=True)
    if field not in dict(scenario):
        raise InputError(
            f"{file} is for the field {field}, which {record.name} lacks. Try --env {_ENV_FOR_KIND[kind]}."
        )
    lines, draw = look(file, scenario, record.name)
    print("\n".join(lines))
    if out is not None:
        picture = io.BytesIO()
        with figure_style():
            draw().savefig(picture, format=out.suffix[1:].lower(), dpi=130)
        write_file(out, picture.getvalue())
        print(f"Wrote {out}.")


def _kind(file: Path, stated: Mapping[str, Any]) -> str:
    """A mapping of columns says what the file is, unless there are several or it is for another file."""
    from mec_gym.readers.kinds import kind_of

    mapped = [field for field in _KIND_FOR_FIELD if stated.get(f"{field}_columns")]
    named = [field for field in mapped if Path(str(stated.get(field))).name == file.name]
    unnamed = [field for field in mapped if not stated.get(field)]
    if len(fields := named or unnamed) == 1:
        return _KIND_FOR_FIELD[fields[0]]
    try:
        return kind_of(file)
    except InputError:
        if len(mapped) != 1:
            raise
        return _KIND_FOR_FIELD[mapped[0]]


def _columns(columns: Sequence["Taken"]) -> list[str]:
    """Which column was read as what, and in which unit."""
    rows = [("read as", "from", "unit"), *columns]
    width = max(len(column) for _, column, _ in rows)
    return [f"  {role:<14} {column:<{width}}  {unit}".rstrip() for role, column, unit in rows]


def _span(position_m: "Floats") -> str:
    wide_m, high_m = position_m.max(axis=0) - position_m.min(axis=0)
    if max(wide_m, high_m) < 10:
        return f"{wide_m:.2g} m by {high_m:.2g} m"
    return f"{wide_m:,.0f} m by {high_m:,.0f} m"


def _workload(file: Path, scenario: Any, env: str) -> Findings:
    import numpy as np

    from mec_gym.readers.workload import FORMATS
    from mec_gym.report import inputs
    from mec_gym.world.arrivals import ScaledTrace, load_workload

    workload = load_workload(file, scenario.trace_columns, scenario.skip_bad_rows)
    marks = scenario.marks()
    lines = [f"{file} is a workload: {FORMATS[workload.format]}."]
    lines += _columns(workload.columns)
    lines.append(workload.summary())
    for name in ("duration_s", "cpu", "memory", "tasks", "deadline_s"):
        if (values := getattr(workload, name)) is not None:
            lines.append(
                f"  {name:<11} from {values.min():.6g} to {values.max():.6g}, median {np.median(values):.6g}"
            )
    if workload.user is not None:
        lines.append(f"  {'users':<11} {workload.user.max() + 1:,}")
    try:
        scaled = ScaledTrace(scenario, file, marks)
    except InputError as error:
        lines.append(f"{env} cannot use it: {error}")
    else:
        lines.append(
            f"For {env} at a load of {scenario.offered_load:.2f}, "
            f"a second becomes {scaled.slots_per_second:.3g} slots."
        )
        for name, factor in scaled.factors.items():
            low = marks[name].low
            high = marks[name].high
            values = scaled.marks[name]
            ends = np.mean((values <= low) | (values >= high))
            lines.append(
                f"  {name:<11} × {factor:.3g}, clipped to {low:g}–{high:g}; {ends:.0%} of jobs lie at an end"
            )
    return lines, lambda: inputs.arrivals(workload)


def _graph(file: Path, scenario: Any, env: str) -> Findings:
    from mec_gym.admission.applications import load_graph
    from mec_gym.readers.graphs import read_graph
    from mec_gym.report import inputs

    read = read_graph(file)
    used = load_graph(file, scenario.graph_path_cycles, scenario.graph_edge_bits)
    lines = [
        f"{file} is a task graph: {read.format}.",
        f"Read {counted(len(read.cycles), 'node')}, {len(read.pinned)} of them pinned, "
        f"and {counted(len(read.edges), 'edge')}.",
        f"Its nodes have {read.cycles.sum():.4g} cycles in all, "
        f"and its largest edge {read.edges[:, 2].max(initial=0):.4g} bits.",
        f"For {env}, its longest path has {used.path_cycles():.4g} cycles "
        f"and its largest edge {used.edges[:, 2].max(initial=0):.4g} bits.",
        *read.notes,
    ]
    return lines, lambda: inputs.task_graph(file.name, used.cycles, used.edges, used.flow.order)


def _sites(file: Path, scenario: Any, env: str) -> Findings:
    import numpy as np
    from scipy.spatial import KDTree

    from mec_gym.report import inputs
    from mec_gym.world.places import data_file, load_sites, site_positions

    source = data_file(
        file, getattr(scenario, "sites_columns", None), getattr(scenario, "skip_bad_rows", False)
    )
    sites = load_sites(source)
    position_m = site_positions(source)
    lines = [
        f"{file} is a {_file_or_folder(file)} of sites: {sites.format}.",
        *_columns(sites.columns),
        sites.summary(),
        f"They are not scaled: they span {_span(position_m)}.",
    ]
    if len(position_m) > 1:
        nearest_m = np.median(KDTree(position_m).query(position_m, 2)[0][:, 1])
        lines.append(f"A site's nearest neighbour is {nearest_m:,.0f} m away in the median.")
    return lines, lambda: inputs.places(file.name, position_m)


def _file_or_folder(path: Path) -> str:
    return "folder" if path.is_dir() else "file"


def _speeds(pieces: "Pieces") -> str:
    import numpy as np

    within = ~np.isin(pieces.clock_s[1:], pieces.first_s)
    step_s = np.diff(pieces.clock_s)[within]
    step_m = np.hypot(*np.diff(pieces.position_m, axis=0).T)[within]
    if not (step_s > 0).any():
        return "No piece has two points, so there is no speed."
    median, high, top = np.quantile(step_m[step_s > 0] / step_s[step_s > 0], [0.5, 0.95, 1])
    return (
        f"Within pieces, points lie {np.median(step_s):.3g} s apart in the median. The speed is "
        f"{median:.3g} m/s in the median, {high:.3g} at the 95th percentile, and {top:.3g} at most."
    )


def _tracks(file: Path, scenario: Any, env: str) -> Findings:
    import numpy as np

    from mec_gym.report import inputs
    from mec_gym.world.arrivals import SPLITS
    from mec_gym.world.tracks import Windows, scenario_pieces

    pieces = scenario_pieces(scenario, file)
    lines = [
        f"{file} is a {_file_or_folder(file)} of tracks: {pieces.format}.",
        *_columns(pieces.columns),
        pieces.summary,
        f"They span {_span(pieces.position_m)}: {pieces.bounds}.",
        _speeds(pieces),
    ]
    for split in SPLITS:
        try:
            windows = Windows(scenario.replace(split=split), file, None, np.inf)
        except InputError as error:
            lines.append(str(error))
        else:
            lines.append(windows.summary)
    lines.append(
        f"{env} plays them at {scenario.speed_factor:g} times their speed, in slots of {scenario.slot_s:g} s."
    )
    starts = pieces.clock_s.searchsorted(pieces.first_s)
    return lines, lambda: inputs.places(file.name, pieces.position_m, starts)


_LOOKS: dict[str, tuple[str, Callable[[Path, Any, str], Findings]]] = {
    "workload": ("trace", _workload),
    "graph": ("graph", _graph),
    "sites": ("sites", _sites),
    "tracks": ("movement", _tracks),
}
