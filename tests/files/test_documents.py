import json

import pytest

from mec_gym.core.errors import InputError
from mec_gym.files import documents
from mec_gym.files.documents import parse_value, read_document

VALUES = {
    "1e-17": 1e-17,
    "2e9": 2e9,
    "-.5": -0.5,
    "6": 6,
    "010": 10,
    "1_000_000": 1_000_000,
    ".inf": float("inf"),
    "True": True,
    "no": False,
    "null": None,
    "": None,
    "2024-03-01": "2024-03-01",
    "1:30": "1:30",
    "1.2.3": "1.2.3",
    "'12'": "12",
    "[1, 2e3, a]": [1, 2000.0, "a"],
    "{1: [x]}": {"1": ["x"]},
}


@pytest.mark.parametrize(("text", "value"), VALUES.items())
def test_files_and_overrides_read_values_alike(write, text, value):
    assert repr(parse_value(text)) == repr(value)
    assert repr(read_document(write(f"key: {text}\n"))) == repr({"key": value})


@pytest.mark.parametrize("text", ["run #1", "a: b", "*.csv", r"C:\runs"])
def test_an_override_keeps_yaml_punctuation(text):
    assert parse_value(text) == text


def test_a_broken_override_is_quoted_in_the_message():
    with pytest.raises(InputError, match=r"The value '\[1, 2'"):
        parse_value("[1, 2")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", ['{\r\n\t"né": [1, 2]}', "né:\r\n- 1\r\n- 2\r\n", "{né: [1, 2]}"])
def test_content_tells_the_format(write, text, encoding):
    assert read_document(write(text.encode(encoding))) == {"né": [1, 2]}


def test_keys_are_text(write):
    assert list(read_document(write("1: a\non: b\nnull: c\n"))) == ["1", "on", "null"]


def test_comments_alone_are_an_empty_mapping(write):
    assert read_document(write("# servers: 6\n")) == {}


def test_aliases_merge_and_are_copies(write):
    data = read_document(write("a: &a {x: [1], y: 2}\nb: &b {x: 0, z: 3}\nc: {y: 5, <<: [*a, *b]}\n"))
    assert data["c"] == {"x": [1], "y": 5, "z": 3}
    assert data["c"]["x"] is not data["a"]["x"]


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
ALIAS_TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(70))
BAD = {
    "empty": (" \n", "is empty"),
    "list": ("[1]", "not a list"),
    "yaml-duplicate": ("a: 1\nb: 2\n'a': 3\n", "line 3: duplicate key 'a', first given on line 1"),
    "json-duplicate": ('{"a": {"b": "}"},\n"b": "a",\n"a": 3}', "line 3: duplicate key 'a'"),
    "json-cut": ('{"a": [1,\n2', "line 2, column 2.*cut off"),
    "json-comma": ('{"a": [1 2]}', "line 1, column 10: not valid JSON"),
    "json-comment": ('// note\n{"a": 1}', "line 1.*JSON has no comments"),
    "no-break-space": ("a:\xa01\nb: 2\n", "line 1 holds a no-break space"),
    "tab": ("a:\n\tb: 1\n", "line 2.*not tabs"),
    "python-tag": ("a: !!python/object/apply:os.getcwd []", "line 1: the tag .* is not allowed"),
    "two-documents": ("a: 1\n---\nb: 2\n", "line 2: a second document"),
    "list-key": ("[1]: 2\n", "a key must be a name"),
    "cycle": ("a: &a [*a]", "no complete anchor"),
    "alias-bomb": (ALIAS_BOMB, "aliases expand"),
    "alias-tower": (ALIAS_TOWER, "deeper than"),
    "deep-yaml": ("a: " + "[" * 100_000, "deeper than"),
    "deep-json": ('{"a":' + "[" * 100_000, "deeper than"),
    "long-integer": ('{"a":' + "9" * 5000 + "}", "too many digits"),
}


@pytest.mark.parametrize(("text", "message"), BAD.values(), ids=BAD)
def test_bad_documents_name_file_and_cause(write, text, message):
    with pytest.raises(InputError, match=f"input.*{message}"):
        read_document(write(text))


@pytest.mark.parametrize("key", ['"a"', "a"])
def test_json_and_yaml_share_the_nesting_limit(write, key):
    inner = "[" * 63 + "]" * 63
    assert read_document(write(f"{{{key}: {inner}}}")) == {"a": json.loads(inner)}
    with pytest.raises(InputError, match="limit of 64 levels"):
        read_document(write(f"{{{key}: [{inner}]}}"))


def test_size_limits(write, monkeypatch):
    with pytest.raises(InputError, match="8 MiB for YAML"):
        read_document(write("a: " + "x" * 2**23))
    monkeypatch.setattr(documents, "MAX_JSON_CONTAINERS", 3)
    with pytest.raises(InputError, match="3 lists and mappings"):
        read_document(write('{"a": [[], []]}'))


def test_real_task_graphs_match_the_standard_parser(data):
    paths = sorted((data / "wfformat").glob("*.json"))
    assert paths
    for path in paths:
        assert read_document(path) == json.loads(path.read_bytes())
