"""Published layouts of workloads, and any other table through a mapping of its columns."""

import contextlib
import datetime

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_gym.core.errors import InputError
from mec_gym.readers.workload import read_workload
from tests.environments import play, sampler
from tests.readers.saved import every_table
from tests.readers.test_fuzz import damaged

EDGE = {
    "arrival_s": "GenerationTime",
    "size_mbit": "TaskSize",
    "cycles_per_bit": "CyclesPerBit",
    "deadline_s": "DDL",
}
SLURM = {"arrival_s": [0, 300], "duration_s": [600, 93_600], "cpu": [2, 8]}
RIGHT = {
    "trace.swf": {"arrival_s": [0, 70, 95], "duration_s": [40, 300, 12], "cpu": [1, 8, 4]},
    "trace-batch-task.csv": {"duration_s": [30], "tasks": [2], "skipped": {"no cpu": 1, "not finished": 1}},
    "trace-functions.csv": {"arrival_s": [0, 5.9], "duration_s": [0.4, 3], "cpu": [1, 1]},
    "trace-sacct.txt": SLURM,
    "trace-clock-duration.csv": SLURM,
    "trace-bits-cycles.csv": {"arrival_s": [0, 1], "duration_s": [8, 24], "deadline_s": [30, 45]},
}


@every_table
@pytest.mark.parametrize("name", RIGHT)
def test_each_sample_gives_its_jobs_however_it_is_saved(files, write, name, save):
    jobs = read_workload(write(save((files / name).read_text())), EDGE if "bits" in name else None)
    for field, values in RIGHT[name].items():
        assert getattr(jobs, field) == pytest.approx(values), field


def _clock(seconds):
    days, rest = divmod(seconds, 86_400)
    return f"{days}-" * bool(days) + f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}"


def _sacct(n, at, run, cpu):
    submit = (datetime.datetime(2024, 2, 28) + datetime.timedelta(seconds=at)).isoformat()
    return "\n".join(f"{cpu}|COMPLETED|{_clock(run)}|{n}{step}|{submit}" for step in ("", ".batch", ".0"))


LAYOUTS = {  # the header, and a job's rows
    "csv": ("arrival_s,duration_s,cpu\n", lambda n, at, run, cpu: f"{at},{run},{cpu}"),
    "swf": ("; Version: 2.2\n", lambda n, at, run, cpu: f"{n} {at} 5 {run} {cpu}" + " -1" * 13),
    "alibaba 2017": ("", lambda n, at, run, cpu: f"{at},{at + run},{n},1,1,Terminated,{cpu},"),
    "alibaba 2018": ("", lambda n, at, run, cpu: f"M1,1,j_{n},1,Terminated,{at},{at + run},{cpu},"),
    "azure2021": ("app,func,end_timestamp,duration\n", lambda n, at, run, cpu: f",f,{at + run},{run}"),
    "sacct": ("NCPUS|State|Elapsed|JobID|Submit\n", _sacct),
    "mapped": ("cores;done;born\n", lambda n, at, run, cpu: f"{cpu};{at + run};{1000 * at}"),
}
MAPPING = {"arrival_ms": "born", "end_s": "done", "cpu": "cores"}


def written(layout, jobs):
    header, rows = LAYOUTS[layout]
    return header + "".join(rows(n + 1, *job) + "\n" for n, job in enumerate(jobs))


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(1, 10**6), st.integers(1, 10**6), st.integers(1, 512)), min_size=1, max_size=9
    )
)
def test_any_jobs_are_read_back(write, layout, jobs):
    jobs = [(at, run, 1 if layout == "azure2021" else cpu) for at, run, cpu in jobs]
    found = read_workload(write(written(layout, jobs)), MAPPING if layout == "mapped" else None)
    expected = np.array(sorted(jobs)) - [min(jobs)[0], 0, 0]
    assert found.format == layout.split()[0]
    np.testing.assert_allclose(np.c_[found.arrival_s, found.duration_s, found.cpu], expected, atol=1e-6)


@settings(max_examples=150)
@given(damaged([written(layout, [(5, 90_000, 2), (70, 4, 1)]) for layout in LAYOUTS]), st.booleans())
def test_a_damaged_file_gives_sound_jobs_or_an_input_error(write, content, skip):
    with contextlib.suppress(InputError):
        jobs = read_workload(write(content), MAPPING if b"born" in content else None, skip)
        assert all(np.isfinite(values).all() and (values > 0).all() for values in (jobs.duration_s, jobs.cpu))


@pytest.mark.parametrize("env_id", ["Offload-v0", "MultiAPJobs-v0", "OFDMADeadline-v0", "Admission-v1"])
def test_the_same_jobs_in_each_format_give_the_same_episodes(write, env_id):
    rng, episodes = np.random.default_rng(0), []
    jobs = np.c_[rng.integers(1, 9, 300).cumsum(), rng.integers(1, 99, 300), np.ones(300, int)].tolist()
    for layout in LAYOUTS:
        columns = MAPPING if layout == "mapped" else {}
        trace = write(written(layout, jobs), layout)
        env = gym.make(f"mec_gym/{env_id}", trace=trace, trace_columns=columns, slots=24)
        episodes.append(play(env, sampler(env, 0), 1)[0])
    for episode in episodes[1:]:
        np.testing.assert_array_equal(episode, episodes[0])


def test_a_bad_row_names_the_option_that_skips_and_counts_it(files):
    with pytest.raises(InputError, match=r"line 3.*cpu.*skip_bad_rows"):
        read_workload(files / "trace-one-empty-cell.csv")
    jobs = read_workload(files / "trace-one-empty-cell.csv", skip_bad_rows=True)
    assert (jobs.arrival_s.tolist(), jobs.skipped) == ([0, 60], {"cpu is empty": 1})


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            {**EDGE, "arrival_s": "GenerationTim"},
            "arrival_s names the column 'GenerationTim'.*'GenerationTime'",
        ),
        ({**EDGE, "dedline_s": "DDL"}, "Did you mean 'deadline_s'"),
        ({"arrival_s": "GenerationTime"}, "needs one of"),
        (None, "format is unknown.*Standard Workload Format.*trace_columns"),
    ],
)
def test_a_bad_mapping_is_named(files, columns, message):
    with pytest.raises(InputError, match=message):
        read_workload(files / "trace-bits-cycles.csv", columns)


def test_sacct_takes_unix_seconds_but_no_serial_dates(tmp_path):
    path, text = tmp_path / "sacct.txt", "JobID|Submit|Elapsed|NCPUS\n1|{}|00:10:00|2\n2|{}|00:10:00|2\n"
    path.write_text(text.format(1709280000, 1709280300))
    assert read_workload(path).arrival_s.tolist() == [0, 300]
    path.write_text(text.format(45352.33333, 45352.33681))
    with pytest.raises(InputError, match=r"line 2, column Submit: 45352\.33333 is a spreadsheet's serial"):
        read_workload(path)


@every_table
@pytest.mark.parametrize("name", ["trace-epoch-ms.csv", "trace-date-and-clock.csv"])
def test_arrivals_are_read_in_the_unit_and_on_the_date_that_the_file_shows(files, write, name, save):
    jobs = read_workload(write(save((files / name).read_text())))
    assert (jobs.arrival_s.tolist(), jobs.duration_s.tolist()) == ([0, 20, 50], [40, 12, 30])


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("arrival,duration,cpu\n20240229235950,5,1\n20240301000010,5,1\n", None),
        ("JobID|Submit|Elapsed|NCPUS\n1|20240229235950|5|1\n2|20240301000010|5|1\n", None),
        ("Date,a,b\n2024-02-29,23:59:50,5\n2024-03-01,00:00:10,5\n", {"arrival_s": "a", "duration_s": "b"}),
        ("2024-02-29 86390 5\n2024-03-01 10 5\n", {"date": 1, "arrival_s": 2, "duration_s": 3}),
    ],
)
def test_other_spellings_of_twenty_seconds_across_midnight(write, text, columns):
    assert read_workload(write(text), columns).arrival_s.tolist() == [0, 20]


def test_seconds_that_begin_again_each_day_are_refused(write):
    text = "date,arrival,duration,cpu\n2024-03-14,{},5,1\n2024-03-15,{},5,1\n"
    with pytest.raises(InputError, match=r"begin again on each date.*date: date"):
        read_workload(write(text.format(86_390, 10)))
    assert read_workload(write(text.format(10, 30))).arrival_s.tolist() == [0, 20]


def test_milliseconds_that_are_called_seconds_are_pointed_out(files):
    with pytest.warns(UserWarning, match="thousands of years.*arrival_ms"):
        read_workload(files / "trace-epoch-ms.csv", {"arrival_s": "arrival", "duration_s": "duration"})


def test_swf_memory_is_for_each_processor(write):
    rows = "1 0 0 9 4 -1 -1 4 -1 1000" + " -1" * 8 + "\n2 5 0 9 2 -1 300 2 -1 -1" + " -1" * 8
    assert read_workload(write(rows)).memory.tolist() == [4000, 600]


def test_swf_under_many_comments(files, write):
    jobs = read_workload(write("; Note: a line\n;\n" * 90 + (files / "trace.swf").read_text()))
    assert jobs.arrival_s.tolist() == [0, 70, 95]


def test_sacct_memory_is_for_each_node_or_cpu_as_its_suffix_says(write):
    rows = "1|1|9|8|16000Mn|2\n2|2|9|8|500Mc|2\n3|3|9|8|4G|2\n"
    jobs = read_workload(write("JobID|Submit|Elapsed|NCPUS|ReqMem|NNodes\n" + rows))
    assert jobs.memory.tolist() == [32_000, 4000, 4096]
    with pytest.raises(InputError, match=r"line 2, column ReqMem: 16000Mn is for each node.*NNodes"):
        read_workload(write("JobID|Submit|Elapsed|NCPUS|ReqMem|Other\n" + rows))
