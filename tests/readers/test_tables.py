import pytest

from mec_gym.core.errors import InputError
from mec_gym.readers import tables
from mec_gym.readers.numbers import NumberColumn, settle
from mec_gym.readers.tables import open_table
from mec_gym.readers.times import TimeColumn

SITE = {"latitude": ("lat",), "longitude": ("lon",)}


def records(path):
    with open_table(path) as table:
        return list(table.records(table.header(SITE, {})))


def test_rows_keep_their_line_numbers(write):
    path = write('Sites\n\nLon;Note;Lat\n1;"a;\nb";2\n;;\n# gap\n 3 ;c;4\n')
    assert records(path) == [(4, ["2", "1"]), (8, ["4", "3"])]


def test_a_columns_own_name_wins_over_another_spelling(write):
    assert records(write("lat,latitude,lon\n1,2,3\n")) == [(2, ["2", "3"])]


def test_the_row_limit(write, monkeypatch):
    monkeypatch.setattr(tables, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 lines"):
        records(write("lat,lon\n1,2\n3,4\n"))


def test_real_site_files(data):
    sites = records(data / "eua" / "site-optus-melbCBD.csv")
    assert (len(sites), sites[0]) == (125, (2, ["-37.81517", "144.97476"]))
    assert len(records(data / "eua" / "users-melbcbd-generated.csv")) == 816


def filled(kind, cells):
    column = kind("file", "x")
    for line, text in enumerate(cells, 1):
        column.append(line, text)
    return column


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1.234", "5"], ",", [1.234, 5]),
        (["1,234", "5"], ";", [1.234, 5]),
        (["1,234", "0,5"], "\t", [1.234, 0.5]),
        (["1,234", "0.5"], ",", [1234, 0.5]),
        (["1.234", "0,5"], ";", [1234, 0.5]),
        (["1.234", "1.234.567"], ";", [1234, 1234567]),
        (["1,234.5", "1 234", "1'234.25", "−2"], ",", [1234.5, 1234, 1234.25, -2]),
        (["1.234,5", "1,5E-3"], ";", [1234.5, 0.0015]),
    ],
)
def test_the_file_decides_what_a_mark_means(cells, delimiter, values):
    assert settle([filled(NumberColumn, cells)], delimiter)[0].tolist() == values


def test_other_columns_decide_where_a_column_cannot():
    assert settle([filled(NumberColumn, ["1,234"]), filled(NumberColumn, ["0.5"])], ";")[0].tolist() == [1234]


@pytest.mark.parametrize("cells", [["1,234", "5"], ["1,234", "0,5", "0.5"], ["1,234", "1.234"]])
def test_an_ambiguous_number_is_not_guessed(cells):
    with pytest.raises(InputError, match="line 1, column x: '1,234' is ambiguous"):
        settle([filled(NumberColumn, cells)], "\t")


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["2024-03-01T10:00:00.25", "2024-03-01 10:00:00"], [0.25, 0]),
        (["2024-03-01T10:00:00Z", "2024-03-01T12:00:30+02:00", "2024-03-01 10:01 UTC"], [0, 30, 60]),
        (["2024/03/01 0:00", "02.03.2024 00:00", "3 Mar 2024", "March 4, 2024"], [0, 86400, 172800, 259200]),
        (["12/03/2024", "13/03/2024"], [0, 86400]),
        (["3/12/24 12:00 AM", "3/13/24 12:00 PM"], [0, 129600]),
        (["01/02/2024 10:00", "01/02/2024 10:01"], [0, 60]),
    ],
)
def test_date_times(cells, seconds):
    assert filled(TimeColumn, cells).seconds().tolist() == seconds


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "02/02/2024"], "line 1.*ambiguous"),
        (["13/02/2024", "02/13/2024"], "line 2.*not a date-time"),
        (["2024-03-01T10:00Z", "2024-03-01T10:00"], "line 2.*time zone"),
    ],
)
def test_date_times_that_cannot_be_compared(cells, message):
    with pytest.raises(InputError, match=message):
        filled(TimeColumn, cells).seconds()
