"""YAML as plain data, built from the parser's events so that limits apply as it is read."""

import copy
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from mec_gym.core.errors import InputError
from mec_gym.files.text import MIB, shown

MAX_YAML_CHARS = 8 * MIB
MAX_DEPTH = 64
MAX_ALIASED_VALUES = 100_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null")),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys((".inf", "+.inf"), float("inf")),
    "-.inf": float("-inf"),
    ".nan": float("nan"),
}
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_FLOAT = re.compile(rf"[-+]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?")
_MAX_NUMBER_CHARS = 400
_STANDARD = "tag:yaml.org,2002:"
_TAGS = {None, *(_STANDARD + name for name in ("str", "int", "float", "bool", "null", "seq", "map"))}


def parse_scalar(text: str) -> Any:
    """An unquoted scalar. Numbers are decimal, as Python writes them; dates and times stay text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if len(text) <= _MAX_NUMBER_CHARS:
        if _INTEGER.fullmatch(text):
            return int(text)
        if _FLOAT.fullmatch(text):
            return float(text)
    return text


def parse_yaml(text: str, source: str) -> Any:
    """The one document in `text`, or None if there is none. Messages begin with `source`."""
    if len(text) > MAX_YAML_CHARS:
        raise InputError(
            f"{source} is larger than the limit of {MAX_YAML_CHARS // MIB} MiB for YAML. Use JSON."
        )
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except (yaml.YAMLError, UnicodeError, OverflowError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}.") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> InputError:
    cause = " ".join(filter(None, (error.problem, error.context)))
    if (mark := error.problem_mark) is None:
        return InputError(f"{source}: not valid YAML: {cause}.")
    line = "".join(text.split("\n")[mark.line : mark.line + 1])
    if line.lstrip(" ").startswith("\t"):
        cause = "indent with spaces, not tabs"
    elif "nesting depth" in cause:  # some builds of libyaml scan ahead and meet a limit of their own
        cause = f"nested deeper than the limit of {MAX_DEPTH} levels"
    elif "\xa0" in text:
        number = text.count("\n", 0, text.index("\xa0")) + 1
        cause += f"; line {number} holds a no-break space, which YAML does not take for a space"
    return InputError(f"{source}, line {mark.line + 1}, column {mark.column + 1}: not valid YAML: {cause}.")


class _Anchor(NamedTuple):
    value: Any
    size: int  # values, with aliases expanded
    height: int  # levels of nesting


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events = events
        self.source = source
        self.anchors: dict[str, _Anchor] = {}
        self.values = 0
        self.aliased = 0

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value, _ = self.node(next(self.events), 0)
                if value is not None and data is not None:
                    raise self.error(event, "a second document begins; a file holds only one")
                if value is not None:
                    data = value
        return data

    def error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.source}, line {event.start_mark.line + 1}: {cause}.")

    def check_depth(self, event: Any, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")

    def node(self, event: Any, depth: int) -> tuple[Any, int]:
        """The value that `event` begins inside `depth` collections, and its own levels of nesting."""
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        if event.tag not in _TAGS:
            tag = event.tag.replace(_STANDARD, "!!")
            raise self.error(event, f"the tag {shown(tag)} is not allowed; write plain values")
        before = self.values
        self.values += 1
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.tag == _STANDARD + "str" or (event.style and not event.tag)
            value = event.value if is_text else parse_scalar(event.value)
            height = 0
        else:
            self.check_depth(event, depth + 1)
            build = self.sequence if isinstance(event, yaml.SequenceStartEvent) else self.mapping
            value, height = build(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = _Anchor(value, self.values - before, height)
        return value, height

    def alias(self, event: Any, depth: int) -> tuple[Any, int]:
        if (anchor := self.anchors.get(event.anchor)) is None:
            raise self.error(event, f"the alias {shown(event.anchor)} names no complete anchor before it")
        self.values += anchor.size
        self.aliased += anchor.size
        if self.aliased > MAX_ALIASED_VALUES:
            raise self.error(event, f"aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} values")
        self.check_depth(event, depth + anchor.height)
        # A copy, so that overriding one use of an anchor leaves the others alone.
        return copy.deepcopy(anchor.value), anchor.height

    def sequence(self, depth: int) -> tuple[Any, int]:
        items = []
        tallest = 0
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            value, height = self.node(event, depth)
            items.append(value)
            tallest = max(tallest, height)
        return items, tallest + 1

    def mapping(self, depth: int) -> tuple[Any, int]:
        items: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        tallest = 0
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a name, not a list, a mapping or an alias")
            self.node(event, depth)
            key = event.value
            mark = event.start_mark
            if key in lines:
                raise self.error(event, f"duplicate key {shown(key)}, first given on line {lines[key]}")
            lines[key] = mark.line + 1 if mark else 0
            value, height = self.node(next(self.events), depth)
            tallest = max(tallest, height)
            if key != "<<" or event.style:
                items[key] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise self.error(event, "`<<` merges only mappings")
                merged = base | merged
        return merged | items, tallest + 1
