"""Any table as an Excel workbook or as Parquet."""

import datetime
import io
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from mec_gym.core.errors import InputError, InputWarning
from mec_gym.readers.sites import read_sites
from mec_gym.readers.tracks import read_tracks
from mec_gym.readers.workload import read_workload
from tests.readers.test_track_formats import RIGHT, points

openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("pyarrow")


def as_xlsx(frame):
    content = io.BytesIO()
    frame.to_excel(content, index=False)
    return content.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def edited(content, old, new):
    """A workbook with other text in its XML."""
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        for name in source.namelist():
            copy.writestr(
                name, source.read(name).replace(old, new) if "sheets/" in name else source.read(name)
            )
    return result.getvalue()


every_sheet = pytest.mark.parametrize("save", [as_xlsx, pd.DataFrame.to_parquet], ids=["xlsx", "parquet"])


@every_sheet
def test_tracks_sites_and_jobs_are_read_as_from_text(files, write, save):
    frame = pd.read_csv(files / "tracks.right.csv", parse_dates=["time"])
    assert points(read_tracks(write(save(frame)))) == RIGHT
    sites = pd.DataFrame({"name": ['a, "b"\nc', None], "x_m": [1.234, 5], "y_m": [1234.5, 0.001]})
    assert read_sites(write(save(sites))).coordinates.tolist() == [[1.234, 1234.5], [5, 0.001]]
    jobs = read_workload(write(save(pd.read_csv(files / "trace-epoch-ms.csv"))))
    assert (jobs.arrival_s.tolist(), jobs.duration_s.tolist()) == ([0, 20, 50], [40, 12, 30])


@every_sheet
def test_a_table_that_had_no_header(files, write, save):
    frame = pd.read_csv(files / "tracks-no-header.txt", header=None).rename(columns=str)
    assert points(read_tracks(write(save(frame)))) == RIGHT


def test_cells_of_dates_clocks_and_spans(write):
    rows = [
        ["My jobs"],
        ["date", "arrival", "duration", "cpu"],
        [datetime.date(2024, 3, 14), datetime.time(23, 59, 30), datetime.timedelta(hours=26), 1],
        [datetime.date(2024, 3, 15), datetime.time(0, 0, 20), datetime.timedelta(seconds=1.5), 1],
    ]
    jobs = read_workload(write(workbook(rows)))
    assert (jobs.arrival_s.tolist(), jobs.duration_s.tolist()) == ([0, 50], [93_600, 1.5])


def test_parquet_types_keep_their_meaning(write):
    frame = pd.DataFrame(
        {
            "arrival": pd.to_datetime(["2024-03-31 01:59", "2024-03-31 03:01"]).tz_localize("Europe/Rome"),
            "duration": pd.to_timedelta([1500, 90_000], "ms"),
            "cpu": np.array([0.1, 2], np.float32),
            "user": pd.Categorical(["b", "a"]),
            "tags": [[1], [2, 3]],
        }
    )
    jobs = read_workload(write(frame.to_parquet()))
    assert np.c_[jobs.arrival_s, jobs.duration_s, jobs.cpu, jobs.user].tolist() == [
        [0, 1.5, 0.1, 1],
        [120, 90, 2, 0],
    ]


def test_shanghai_telecom_gives_its_stations(write):
    rows = [
        ["start time", "location(latitude/lontitude)", "user id"],
        [1, "31.25/121.5", "a"],
        [2, None, "b"],
    ]
    with pytest.raises(InputError, match=r"line 3.*skip_bad_rows"):
        read_sites(write(workbook(rows)))
    assert read_sites(write(workbook(rows)), skip_bad_rows=True).coordinates.tolist() == [[31.25, 121.5]]


def test_a_formula_is_never_run_but_its_saved_value_is_read(write):
    content = workbook([["x_m", "y_m"], [5, "=1+1"]])
    with pytest.raises(InputError, match="line 2, column y_m: the cell is empty"):
        read_sites(write(content))
    saved = edited(edited(content, b"<v />", b"<v>7</v>"), b"<v></v>", b"<v>7</v>")
    assert read_sites(write(saved)).coordinates.tolist() == [[5, 7]]


def test_a_sheet_that_is_left_out_is_mentioned(write):
    with pytest.warns(InputWarning, match="2 sheets, and only the first"):
        sites = read_sites(write(workbook([["x_m", "y_m"], [1, 2]], [["x_m", "y_m"], [3, 4]])))
    assert sites.coordinates.tolist() == [[1, 2]]


def test_the_limit_on_expansion_holds(write):
    plain = workbook([["x_m", "y_m"], [1, 2]])
    long_names = pd.DataFrame({"x_m": 1, "y_m": 2, "name": pd.Categorical(["a" * 90_000] * 500)})
    far_row = edited(plain, b'<row r="2"', b'<row r="900000000"')
    for content in (
        edited(plain, b"<sheetData>", b"<sheetData>" + b" " * 2**23),
        far_row,
        long_names.to_parquet(),
    ):
        with pytest.raises(InputError, match="expands more than the limit of 200 times"):
            read_sites(write(content))


def test_entities_in_a_workbook_are_refused(write):
    content = edited(
        workbook([["x_m", "y_m"], [1, 2]]), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'
    )
    with pytest.raises(InputError, match="cannot be read as an Excel workbook"):
        read_sites(write(content))


@every_sheet
def test_a_cut_file_is_named(write, save):
    with pytest.raises(InputError, match="cut off"):
        read_sites(write(save(pd.DataFrame({"x_m": [1], "y_m": [2]}))[:-30]))


@pytest.mark.parametrize(
    ("save", "library", "extra"),
    [(as_xlsx, "openpyxl", "xlsx"), (pd.DataFrame.to_parquet, "pyarrow", "parquet")],
)
def test_a_missing_extra_is_named_with_its_command(write, monkeypatch, save, library, extra):
    path = write(save(pd.DataFrame({"x_m": [1], "y_m": [2]})))
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf"needs {library}.*pip install '\.\[{extra}\]'"):
        read_sites(path)
