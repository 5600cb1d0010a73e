"""JSON and YAML documents: configs, problems, graphs and run cards."""

import json
import re
from pathlib import Path
from typing import Any

from mec_gym.core.errors import InputError
from mec_gym.files.text import MIB, read_text, shown
from mec_gym.files.yaml_data import MAX_DEPTH, parse_scalar, parse_yaml

MAX_JSON_BYTES = 128 * MIB
MAX_JSON_CONTAINERS = 5_000_000  # each costs about 100 bytes of memory, and as few as 3 of text

_JSON_START = re.compile(r"\s*(?:[{\[]|/[/*])")
_SURELY_JSON = re.compile(r'\s*(?:\{\s*"|/[/*])')
_JSON_KEY_OR_BRACE = re.compile(r'("(?:[^"\\]|\\.)*+")(\s*:)?|[{}]')


class _DuplicateKey(Exception):
    """A JSON object repeats a key. The parser's hook cannot tell where."""


def read_document(path: str | Path) -> dict[str, Any]:
    """The mapping in a JSON or YAML file, told apart by content. A file of comments alone is empty."""
    path = Path(path)
    text = read_text(path, MAX_JSON_BYTES)
    if not text or text.isspace():
        raise InputError(f"{path} is empty.")
    data = _parse(text, path)
    if data is None:
        return {}
    if not isinstance(data, dict):
        found = "a list" if isinstance(data, list) else f"the single value {shown(str(data))}"
        raise InputError(f"{path} must hold a JSON or YAML mapping (`name: value`), not {found}.")
    return data


def parse_value(text: str) -> Any:
    """The right side of `--set key=value`: a scalar, a quoted text, a `[list]` or a `{mapping}`."""
    text = text.strip()
    if text.startswith(("[", "{", '"', "'")):
        return parse_yaml(text, f"The value {shown(text)}")
    return parse_scalar(text)


def _parse(text: str, path: Path) -> Any:
    if not _JSON_START.match(text):
        return parse_yaml(text, str(path))
    try:
        return _parse_json(text, path)
    except json.JSONDecodeError as error:
        # Broken JSON can be valid YAML with another meaning: `[1 2]` is a list of one text.
        suffix = path.suffix.lower()
        if suffix in (".yaml", ".yml") or not (suffix == ".json" or _SURELY_JSON.match(text)):
            return parse_yaml(text, str(path))
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {_json_fault(error)}."
        ) from None


def _json_fault(error: json.JSONDecodeError) -> str:
    before = error.doc[: error.pos].rstrip()
    after = error.doc[error.pos :].strip()
    if not after or error.msg.startswith("Unterminated"):
        return "the file is cut off"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove this one, or write YAML"
    if before.endswith(",") and after[0] in "]}":
        return "remove the comma before the closing bracket"
    return error.msg[0].lower() + error.msg[1:].removesuffix(" at")


def _parse_json(text: str, path: Path) -> Any:
    if text.count("[") + text.count("{") > MAX_JSON_CONTAINERS:
        raise InputError(f"{path} holds more than the limit of {MAX_JSON_CONTAINERS:,} lists and mappings.")
    too_deep = InputError(f"{path} is nested deeper than the limit of {MAX_DEPTH} levels.")
    try:
        data = json.loads(text, object_pairs_hook=_unique)
    except _DuplicateKey:
        raise _locate_duplicate(text, path) from None
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError:
        raise
    except ValueError:
        raise InputError(f"{path} holds a whole number with too many digits.") from None
    if _depth(data) > MAX_DEPTH:
        raise too_deep
    return data


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _DuplicateKey
    return mapping


def _locate_duplicate(text: str, path: Path) -> InputError:
    open_objects: list[set[str]] = []
    for token in _JSON_KEY_OR_BRACE.finditer(text):
        if token[0] == "{":
            open_objects.append(set())
        elif token[0] == "}":
            open_objects.pop()
        elif token[2]:
            if (key := json.loads(token[1])) in open_objects[-1]:
                break
            open_objects[-1].add(key)
    line = text.count("\n", 0, token.start()) + 1
    return InputError(f"{path}, line {line}: duplicate key {shown(key)}.")


def _depth(data: Any) -> int:
    depth = 0
    level = [data]
    while level:
        depth += 1
        groups = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for group in groups for child in group if type(child) in (list, dict)]
    return depth
