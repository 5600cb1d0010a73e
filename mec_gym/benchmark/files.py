"""CPU time and peak memory of reading a million rows of each format, each in a process of its own."""

import importlib.util
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

ROWS = 1_000_000
_WORKLOAD = "from mec_gym.readers.workload import read_workload as read"
_TRACKS = "from mec_gym.readers.tracks import read_tracks as read"
_MEASURE = """
import json, resource, sys, time
start = time.process_time()
read(sys.argv[1], *json.loads(sys.argv[2]))
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""
_MAPPING = {"arrival_ms": "born", "size_kb": "size", "deadline_s": "limit"}


def _moment(second: int) -> str:
    return datetime.fromtimestamp(1_700_000_000 + second, UTC).strftime("%Y-%m-%dT%H:%M:%S")


def _sumo_row(n: int) -> str:
    vehicle = f'<vehicle id="{n % 50}" x="{n}" y="3"/>'
    if n % 50 == 0:
        return f'</timestep><timestep time="{n}">{vehicle}'
    return vehicle


def _degrees(n: int, separator: str) -> str:
    """A place that creeps to the north-east."""
    return f"{45 + n / 1e7:.7f}{separator}{7 + n / 1e7:.7f}"


def _ns2_row(n: int) -> str:
    if n < 100:
        return f"$node_({n // 2}) set {'XY'[n % 2]}_ 0.0"
    return f'$ns_ at {n // 50}.0 "$node_({n % 50}) setdest {n % 997}.0 {n % 991}.0 9.5"'


# The reader, the text before the rows, row n, and the text after them.
FORMATS: dict[str, tuple[str, str, Callable[[int], str], str]] = {
    "plain table": (_WORKLOAD, "arrival_s,duration_s,cpu", lambda n: f"{n / 7:.3f},{n % 97 + 1},2", ""),
    "mapped table": (_WORKLOAD, "born,size,limit", lambda n: f"{n},{n % 97 + 1},{n % 13 + 1}", ""),
    "SWF": (_WORKLOAD, "; Version: 2", lambda n: f"{n} {n} 5 {n % 97 + 1} 4" + " -1" * 13, ""),
    "Alibaba": (_WORKLOAD, "", lambda n: f"M1,2,j_{n},1,Terminated,{n + 1},{n + 2 + n % 97},100,0.3", ""),
    "Azure": (_WORKLOAD, "app,func,end_timestamp,duration", lambda n: f"{n % 99:064},f,{n + 9.5},0.4", ""),
    "sacct": (_WORKLOAD, "JobID|Submit|Elapsed|NCPUS", lambda n: f"{n}|{_moment(n)}|00:10:{n % 60:02}|2", ""),
    "table of tracks": (_TRACKS, "id,time,x,y", lambda n: f"{n % 100},{n // 100},{n / 9:.2f},{n % 997}", ""),
    "GPX": (
        _TRACKS,
        "<gpx><trk><trkseg>",
        lambda n: f'<trkpt lat="{n / 1e5}" lon="11.5"><time>{_moment(n)}Z</time></trkpt>',
        "</trkseg></trk></gpx>",
    ),
    "SUMO": (_TRACKS, '<fcd-export><timestep time="0">', _sumo_row, "</timestep></fcd-export>"),
    "T-Drive": (_TRACKS, "", lambda n: f"{n % 50},{_moment(n)},{_degrees(n, ',')}", ""),
    "Cabspotting": (_TRACKS, "", lambda n: f"{_degrees(n, ' ')} 0 {1_700_000_000 + n}", ""),
    "GeoLife": (_TRACKS, "0", lambda n: f"{_degrees(n, ',')},0,7,45000.5,{_moment(n).replace('T', ',')}", ""),
    "Rome taxis": (_TRACKS, "", lambda n: f"{n % 50};{_moment(n)}+01;POINT({_degrees(n, ' ')})", ""),
    "ns-2": (_TRACKS, "", _ns2_row, ""),
}
# These hold the rows of the table of tracks, and are measured if their library is installed.
SHEETS = {"xlsx": "openpyxl", "Parquet": "pyarrow"}


def loads() -> list[dict[str, Any]]:
    """For each format, seconds and peak megabytes at `ROWS`, and its time over that of a tenth of them."""
    found = []
    sheets = [name for name, library in SHEETS.items() if importlib.util.find_spec(library)]
    for name in (*FORMATS, *sheets):
        tenth_s, _ = _load(name, ROWS // 10)
        seconds, peak_mb = _load(name, ROWS)
        found.append({"format": name, "seconds": seconds, "peak_mb": peak_mb, "time": seconds / tenth_s})
    return found


def table(found: list[dict[str, Any]]) -> list[list[str]]:
    """`loads` as text, with its header first."""
    rows = [[one["format"], *(f"{one[key]:.1f}" for key in ("seconds", "peak_mb", "time"))] for one in found]
    return [[f"{ROWS:,} rows of", "seconds", "peak MB", "time over a tenth's"], *rows]


def _load(name: str, rows: int) -> list[float]:
    reader, head, row, tail = FORMATS["table of tracks" if name in SHEETS else name]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows")
        with path.open("w") as file:
            file.write(f"{head}\n")
            file.writelines(f"{row(n)}\n" for n in range(rows))
            file.write(f"{tail}\n")
        if name in SHEETS:
            path = _as_sheet(path, name)
        arguments = json.dumps([_MAPPING] if name == "mapped table" else [])
        printed = subprocess.check_output(
            [sys.executable, "-Wignore", "-c", reader + _MEASURE, path, arguments]
        )
    return [float(word) for word in printed.split()]


def _as_sheet(text: Path, name: str) -> Path:
    import pandas as pd

    frame = pd.read_csv(text)
    path = text.with_suffix(f".{name.lower()}")
    if name == "xlsx":
        frame.to_excel(path, index=False)
    else:
        frame.to_parquet(path)
    return path
