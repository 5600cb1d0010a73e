import gzip
import random

import numpy as np
import pytest

from mec_gym.core.errors import InputError
from mec_gym.readers.workload import read_workload

HEADER = "arrival_s,duration_s,cpu\n"
CSV = """\
arrival_s,duration_s,cpu,memory,tasks,user
12.5,30,0.25,0.5,1,zoe
10,4,1.5,2,3,bob
5,9,0,1,1,abe
12.5,30,0.25,0.5,1,bob
20,0,1,1,1,zoe
"""
CSV_JOBS = [[0, 2.5, 2.5], [4, 30, 30], [1.5, 0.25, 0.25], [2, 0.5, 0.5], [3, 1, 1], [0, 0, 1]]

SUBMIT, SCHEDULE, EVICT, FINISH, KILL, UPDATE = 0, 1, 2, 4, 5, 8


def task(job, index, user, cpu, memory, *events):
    return "".join(
        f"{second * 10**6},,{job},{index},,{event},{user},2,0,{cpu},{memory},0.001,0\n"
        for second, event in events
    )


GOOGLE = (
    task(1, 0, "abe", 0.5, 0.5, (0, SUBMIT), (0, SCHEDULE), (650, FINISH))
    + task(1, 1, "abe", 0.5, 0.5, (600, SUBMIT), (601, SCHEDULE), (650, FINISH))
    # Job 2 has a run of 10 s, one of 30 s that follows an eviction, and a killed task.
    + task(2, 0, "zoe", 0.25, 0.5, (611, SUBMIT), (612, SCHEDULE), (615, UPDATE), (622, FINISH))
    + task(2, 1, "zoe", 0.75, 1.0, (611, SUBMIT), (612, SCHEDULE), (620, EVICT), (620, SUBMIT))
    + task(2, 1, "zoe", 0.75, 1.0, (620, SCHEDULE), (650, FINISH))
    + task(2, 2, "zoe", 0.125, 0.125, (610, SUBMIT), (612, SCHEDULE), (613, KILL))
    # Job 3 runs its one task twice.
    + task(3, 0, "bob", 0.125, 0.25, (700, SUBMIT), (701, SCHEDULE), (706, FINISH))
    + task(3, 0, "bob", 0.125, 0.25, (710, SUBMIT), (711, SCHEDULE), (790, FINISH))
    + task(4, 0, "abe", 0.5, 0.5, (640, SCHEDULE), (650, FINISH))
    + task(5, 0, "abe", 0, 0, (605, SUBMIT), (606, SCHEDULE), (607, FINISH))
    + task(6, 0, "abe", "", "", (605, SUBMIT), (606, SCHEDULE), (607, FINISH))
    + task(7, 0, "abe", 0.5, 0.5, (605, SUBMIT), (606, SCHEDULE))
    + f"{2**63 - 1},,7,0,,{FINISH},abe,2,0,0.5,0.5,0.001,0\n"
)
GOOGLE_JOBS = [[0, 90], [20, 5], [0.5, 0.125], [0.75, 0.25], [2, 1], [1, 0]]


def fields(jobs):
    arrays = (jobs.arrival_s, jobs.duration_s, jobs.cpu, jobs.memory, jobs.tasks, jobs.user)
    return [None if array is None else array.tolist() for array in arrays]


def test_csv_by_hand(write):
    jobs = read_workload(write(CSV))
    assert (jobs.format, fields(jobs)) == ("csv", CSV_JOBS)
    assert (jobs.arrival_s.dtype, jobs.tasks.dtype, jobs.user.dtype) == (np.float64, np.int64, np.int64)
    assert jobs.summary() == (
        "Kept 3 jobs (5 tasks, arriving over 2.5 s) from 5 rows of input. "
        "Skipped 2 rows: zero duration (1), zero cpu (1)."
    )


@pytest.mark.parametrize("text", [HEADER + "3,2,1", "arrival_s,duration_s,cpu,memory,tasks,user\n3,2,1,,,"])
def test_absent_or_blank_optional_columns(write, text):
    assert fields(read_workload(write(text))) == [[0], [2], [1], None, [1], None]


def test_arrivals_as_date_times(write):
    text = HEADER + "2024-03-01 00:00:10,1,1\n2024-02-29 23:59:00,2,1\n"
    assert fields(read_workload(write(text)))[:2] == [[0, 70], [2, 1]]


def test_google_by_hand(write):
    jobs = read_workload(write(GOOGLE))
    assert (jobs.format, jobs.rows, fields(jobs)) == ("google2011", 36, GOOGLE_JOBS)
    assert jobs.skipped == {
        "job predates the trace": 6,
        "job has no submit event": 2,
        "task has no finished run": 6,
        "zero or empty cpu request": 6,
    }


def test_google_whole_numbers_as_spreadsheets_write_them(write):
    text = GOOGLE.replace("000000,,", " 000 000,,").replace(",4,", ",4.0,")
    assert fields(read_workload(write(text))) == GOOGLE_JOBS


def test_one_user_however_the_name_is_typed(write):
    rows = "".join(f"{n},1,1,{name}\n" for n, name in enumerate(["José", "ann", "JOSE\u0301", ""]))
    assert read_workload(write("arrival_s,duration_s,cpu,user\n" + rows)).user.tolist() == [2, 1, 2, 0]


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


VARIANTS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "utf16-tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal-commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "padded": lambda text: text.replace(",", " , "),
    "title": lambda text: "Jobs by arrival_s duration_s cpu\n\n" + text,
    "blank-rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "trailing-delimiter": each_line(lambda line: line + ","),
    "upper-case": str.upper,
}


@pytest.mark.parametrize("change", VARIANTS.values(), ids=VARIANTS)
@pytest.mark.parametrize(("text", "jobs"), [(CSV, CSV_JOBS), (GOOGLE, GOOGLE_JOBS)], ids=["csv", "google"])
def test_variants_give_the_same_jobs(write, text, jobs, change):
    assert fields(read_workload(write(change(text)))) == jobs


@pytest.mark.parametrize(
    "text",
    [
        each_line(lambda line: ",".join(["note", *reversed(line.split(","))]))(CSV),
        CSV.replace("arrival_s,duration_s", "Arrival (s),Duration"),
        CSV.replace(",", "   "),
        "# " + CSV.replace(",", " "),
    ],
    ids=["order-and-extra", "spelling", "spaces", "savetxt"],
)
def test_headers(write, text):
    assert fields(read_workload(write(text))) == CSV_JOBS


@pytest.mark.parametrize("seed", range(10))
def test_row_order_does_not_matter(write, seed):
    header, *rows = CSV.splitlines()
    events = GOOGLE.splitlines()
    for lines in (rows, events):
        random.Random(seed).shuffle(lines)
    assert fields(read_workload(write("\n".join([header, *rows])))) == CSV_JOBS
    assert fields(read_workload(write("\n".join(events)))) == GOOGLE_JOBS


BAD = {
    "empty": ("", "is empty"),
    "header-only": (HEADER, "no rows"),
    "prose": ("Dear reader\n", "no header names the columns.*task_events"),
    "misspelt": ("arrival_s,duraton_s,cpu\n1,1,1\n", "line 1.*no column duration_s. Is 'duraton_s'"),
    "other-unit": ("arrival_ms,duration_s,cpu\n1,1,1\n", "no column arrival_s"),
    "twice": ("arrival_s,duration_s,cpu,CPU\n1,1,1,1\n", "column cpu: named twice"),
    "nan": (HEADER + "1,1,1\n1,NaN,1\n", "line 3, column duration_s: 'NaN' is not a finite"),
    "infinite": (HEADER + "1e999,1,1\n", "column arrival_s: '1e999' is not a finite"),
    "word": (HEADER + "1,1,two\n", "line 2, column cpu: 'two'"),
    "blank": (HEADER + "1,,1\n", "column duration_s: the cell is empty"),
    "negative": (HEADER + "1,1,1\n\n1,1,-2\n", "line 4, column cpu: -2 is negative"),
    "fraction": (CSV.replace(",3,", ",2.5,"), "line 3, column tasks: 2.5 is not a whole"),
    "too-many-tasks": (CSV.replace(",3,", ",1e12,"), "column tasks: .* above the limit"),
    "some-blank": (CSV.replace(",2,3,", ",,3,"), "line 3, column memory: the cell is empty"),
    "cut": (HEADER + "1,1,1\n2,1", "line 3.*cut off"),
    "cut-before-extra": ("arrival_s,duration_s,cpu,note\n1,1,16,a\n2,1,1", "line 3.*cut off"),
    "open-quote": (HEADER + '1,1,"1\n2,1,1\n', "line 2: a quote is never closed"),
    "bare-decimal-comma": (HEADER + "1,1,0,5\n", "line 2: 4 cells, but the header has 3"),
    "unusable": (HEADER + "1,1,0\n", r"no usable job.*zero cpu \(1\)"),
    "google-cut": (GOOGLE[:-12], "line 36.*cut off"),
    "google-first-row": ("x" + GOOGLE, "line 1, column time: 'x0'"),
    "google-time": (GOOGLE.replace("650000000", "-650000000"), "line 3, column time"),
    "google-event": (GOOGLE.replace(",8,zoe", ",9,zoe"), "line 9, column event type"),
    "google-nan": (GOOGLE.replace("0.75", "nan"), "line 11, column CPU request"),
    "google-unusable": (task(1, 0, "abe", 1, 1, (0, SUBMIT)), "no usable job.*predates"),
}


@pytest.mark.parametrize(("text", "message"), BAD.values(), ids=BAD)
def test_bad_workloads_name_file_and_cause(write, text, message):
    with pytest.raises(InputError, match=f"input.*{message}"):
        read_workload(write(text))


def test_the_real_trace_matches_a_row_by_row_reading(data):
    path = data / "google2011" / "task_events_part-00000-of-00500.csv.gz"
    old, arrival, started, runs = set(), {}, {}, {}
    with gzip.open(path, "rt") as lines:
        for line in lines:  # the published file is in order of time
            time, _, job, index, _, event, _, _, _, cpu, *_ = line.split(",")
            if time == "0":
                old.add(job)
            elif event == "0":
                arrival.setdefault(job, int(time))
            elif event == "1":
                started[job, index] = (int(time), float(cpu))
            elif (start := started.pop((job, index), None)) and event == "4":
                runs.setdefault(job, {}).setdefault(index, ((int(time) - start[0]) / 1e6, start[1]))
    expected = np.array(
        sorted(
            (arrival[job] / 1e6, *np.mean(list(runs[job].values()), axis=0), len(runs[job]))
            for job in (runs.keys() & arrival.keys()) - old
        )
    )
    expected = expected[expected[:, 2] > 0]
    expected[:, 0] -= expected[0, 0]

    jobs = read_workload(path)
    assert (jobs.rows, len(jobs)) == (450_146, 592)
    read = np.column_stack([jobs.arrival_s, jobs.duration_s, jobs.cpu, jobs.tasks])
    np.testing.assert_allclose(read, expected, rtol=1e-9)


def test_serial_dates_are_not_taken_for_seconds(write):
    rows = ",duration,cpu\n45352.25,1,1\n45353.75,1,1\n"
    with pytest.raises(InputError, match=r"column Arrival time: .* serial dates"):
        read_workload(write("Arrival time" + rows))
    assert read_workload(write("Arrival (s)" + rows)).arrival_s.tolist() == [0, 1.5]
    assert read_workload(write("arrival" + rows + "45000000,1,1\n")).arrival_s[1] == 1.5


def test_a_task_that_is_submitted_again_is_no_new_arrival(write):
    again = task(1, 0, "abe", 0.5, 0.5, (700, EVICT), (700, SUBMIT), (701, SCHEDULE), (750, FINISH))
    new = task(2, 0, "zoe", 0.25, 0.5, (710, SUBMIT), (712, SCHEDULE), (722, FINISH))
    assert read_workload(write(again + new)).duration_s.tolist() == [10]
