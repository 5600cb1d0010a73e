"""XML as a stream of elements, with entities off and within stated limits."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml.common import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from mec_gym.core.errors import InputError
from mec_gym.files.text import MAX_BYTES, MAX_LINE_CHARS, text_blocks

MAX_DEPTH = 32
_QUIET_BLOCKS = 4  # of 2 MiB each, without the end of a tag


class Element(NamedTuple):
    """The start of an element, or its end. Names are in lower case and have no namespace."""

    line: int
    name: str
    attributes: Mapping[str, str]  # at its start
    text: str | None  # at its end


class _Collector(ContentHandler):
    def __init__(self, path: Path, parser: DefusedExpatParser) -> None:
        self.path = path
        self.parser = parser
        self.depth = 0
        self.text = ""
        self.found: list[Element] = []

    def startElement(self, name: str, attrs: Any) -> None:
        self.depth += 1
        self.text = ""
        line = self.parser.getLineNumber() or 0
        if self.depth > MAX_DEPTH:
            raise InputError(f"{self.path}, line {line}: nested deeper than the limit of {MAX_DEPTH} levels.")
        attributes = {key.lower(): value for key, value in attrs.items()}
        self.found.append(Element(line, name.rpartition(":")[2].lower(), attributes, None))

    def characters(self, content: str) -> None:
        if len(self.text) < MAX_LINE_CHARS:
            self.text += content

    def endElement(self, name: str) -> None:
        self.depth -= 1
        line = self.parser.getLineNumber() or 0
        self.found.append(Element(line, name.rpartition(":")[2].lower(), {}, self.text.strip()))
        self.text = ""


def read_elements(path: Path, max_bytes: int = MAX_BYTES) -> Iterator[Element]:
    """Every start and end of an element, in order. The file may be gzipped, and in any known encoding."""
    parser = DefusedExpatParser(forbid_entities=True, forbid_external=True)
    collector = _Collector(path, parser)
    quiet = 0
    begun = False
    parser.setContentHandler(collector)
    try:
        with closing(text_blocks(path, max_bytes)) as blocks:
            for block in blocks:
                parser.feed(block if begun else block.lstrip("\ufeff \t\n"))
                begun = True
                quiet = 0 if collector.found else quiet + 1
                if quiet > _QUIET_BLOCKS:
                    raise InputError(f"{path} has a tag or a text of more than the limit of 8 MiB.")
                yield from collector.found
                collector.found = []
        parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities or refers to other files, which is not allowed."
        ) from None
    except SAXParseException as error:
        raise InputError(
            f"{path}, line {error.getLineNumber()}: not valid XML: {error.getMessage()}."
        ) from None
    yield from collector.found
