"""`mec-gym inspect`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mec_gym.cli import options
from mec_gym.core.errors import InputError
from mec_gym.files.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mec_gym.core.scenario import Scenario

Findings = tuple[list[str], Callable[[], "Figure"]]
_ENV_FOR_KIND = {
    "workload": "Offload-v0",
    "graph": "Admission-v1",
    "sites": "Offload-v0",
    "tracks": "MultiAPMobile-v0",
}


def command(
    file: Annotated[Path, typer.Argument(help="A workload, a task graph, or a file of sites or tracks.")],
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
    """Say what a file is taken for, what is read and skipped, and how it would be scaled."""
    import io

    from mec_gym.files.atomic import write_file
    from mec_gym.learning.experiment import resolve
    from mec_gym.pictures.style import figure_style
    from mec_gym.readers.kinds import kind_of

    if out is not None and out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--out must name a .png, .pdf or .svg file, not {out}.")
    changes = options.changes(assignments)
    mapped = "trace_columns" in changes
    if config and not mapped:
        mapped = bool(dict(resolve(env, config).scenario).get("trace_columns"))
    kind = "workload" if mapped else kind_of(file)
    if not env and not config:
        env = _ENV_FOR_KIND[kind]
    record, scenario, _ = resolve(env, config, changes, scenario_only=True)
    field, look = _LOOKS[kind]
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


def _workload(file: Path, scenario: Any, env: str) -> Findings:
    import numpy as np

    from mec_gym.readers.workload import FORMATS
    from mec_gym.report import inputs
    from mec_gym.world.arrivals import ScaledTrace, load_workload

    workload = load_workload(file, scenario.trace_columns, scenario.skip_bad_rows)
    marks = scenario.marks()
    lines = [f"{file} is a workload: {FORMATS[workload.format]}.", workload.summary()]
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
    ]
    return lines, lambda: inputs.task_graph(file.name, used.cycles, used.edges, used.flow.order)


def _sites(file: Path, scenario: "Scenario", env: str) -> Findings:
    import numpy as np
    from scipy.spatial import KDTree

    from mec_gym.readers.sites import read_sites
    from mec_gym.report import inputs
    from mec_gym.world.places import site_positions

    sites = read_sites(file)
    position_m = site_positions(file)
    skipped = ", ".join(f"{kind} ({count:,})" for kind, count in sites.skipped.items()) or "none"
    first, second = sites.coordinates.mean(axis=0)
    wide_m, high_m = np.ptp(position_m, axis=0)
    if sites.in_degrees:
        centre = f"latitude {first:.4f} and longitude {second:.4f}"
    else:
        centre = f"x {first:.0f} and y {second:.0f}"
    lines = [
        f"{file} is a file of sites: {sites.format}.",
        f"Read {len(position_m):,} distinct places around {centre}. Skipped: {skipped}.",
        f"They are not scaled: they span {wide_m:,.0f} m by {high_m:,.0f} m.",
    ]
    if len(position_m) > 1:
        nearest_m = np.median(KDTree(position_m).query(position_m, 2)[0][:, 1])
        lines.append(f"A site's nearest neighbour is {nearest_m:,.0f} m away in the median.")
    return lines, lambda: inputs.places(file.name, position_m)


def _tracks(file: Path, scenario: Any, env: str) -> Findings:
    import numpy as np

    from mec_gym.report import inputs
    from mec_gym.world.arrivals import SPLITS
    from mec_gym.world.tracks import Windows, load_pieces

    pieces = load_pieces(file, scenario.sites, scenario.max_gap_s)
    lines = [f"{file} is a file of tracks: {pieces.format}.", pieces.summary]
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
