"""Whatever a file holds, a reader gives a sound result or raises InputError."""

import contextlib
import gzip

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_gym.core.errors import InputError
from mec_gym.files.documents import parse_value, read_document
from mec_gym.readers.workload import read_workload
from tests.readers.test_workload import CSV, GOOGLE, HEADER

PIECES = [*"\n\r\t ,;.\"'#-_:[]{}&*!|>%?\\09²٣é", "nan", "1e999", "9" * 30, "<<", "---", "\\ud800", "!%ff"]
WORKLOADS = [CSV, GOOGLE, HEADER + "2024-03-01T10:00:00+01:00,1,1\n3/13/24 1:00 PM UTC,1,1\n"]
DOCUMENTS = ['{"a": [1, 2e3, {"b": "c", "bb": null}]}', 'a: &a {b: [1, "c"]}\nd:\n  <<: *a\n  e: !!str 1\n']


@st.composite
def damaged(draw, samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(["", *PIECES])) + text[at + draw(st.integers(0, 3)) :]
    content = draw(st.sampled_from([bytes, gzip.compress]))(
        text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), "replace")
    )
    return content[: draw(st.none() | st.integers(0, len(content)))]


@settings(max_examples=200)
@given(damaged(WORKLOADS) | st.binary())
def test_workloads(write, content):
    with contextlib.suppress(InputError):
        jobs = read_workload(write(content))
        assert jobs.arrival_s[0] == 0 and (np.diff(jobs.arrival_s) >= 0).all()
        for values in (jobs.duration_s, jobs.cpu, jobs.tasks):
            assert np.isfinite(values).all() and (values > 0).all()


@settings(max_examples=200)
@given(damaged(DOCUMENTS) | st.binary())
def test_documents(write, content):
    with contextlib.suppress(InputError):
        assert all(isinstance(key, str) for key in read_document(write(content)))


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.text())
def test_values(text):
    with contextlib.suppress(InputError):
        assert isinstance(parse_value(text), str | int | float | list | dict | None)
