"""Any file as a stream of text, whatever its compression, encoding and line ends."""

import codecs
import io
import itertools
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import SupportsInt

from mec_gym.core.errors import InputError

MIB = 2**20
MAX_BYTES = 4096 * MIB  # after decompression
MAX_LINE_CHARS = 100_000
MAX_GZIP_RATIO = 200  # cluster traces expand about 12 times, a bomb about 1,000 times

_BLOCK_BYTES = 2 * MIB
_MARKS = (  # the mark of UTF-32 begins with that of UTF-16, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"PAR1\x15": "a Parquet file",
}


def shown(text: str) -> str:
    """`text` quoted, and short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def read_text(path: Path, max_bytes: int) -> str:
    """The whole text of a file of at most `max_bytes`, with "\\n" ending its lines."""
    return "".join(text_blocks(path, max_bytes)).lstrip("\ufeff")


def beginning(path: Path) -> str:
    """The first few thousand characters of a file, without leading space, which tell its format."""
    with closing(text_blocks(path, MAX_BYTES)) as blocks:
        return next(blocks, "").lstrip("\ufeff \t\n")[:16_384]


def read_lines(path: Path) -> Generator[str, None, None]:
    """The lines of a file, without their ends. Close the generator to close the file early."""
    rest = ""
    done = 0
    with closing(text_blocks(path, MAX_BYTES)) as blocks:
        for block in blocks:
            # Files joined with `cat` have byte-order marks in the middle too.
            lines = (rest + block.replace("\ufeff", "")).split("\n")
            if max(map(len, lines)) > MAX_LINE_CHARS:
                number = next(n for n, line in enumerate(lines, done + 1) if len(line) > MAX_LINE_CHARS)
                raise InputError(
                    f"{path}, line {number}: longer than the limit of {MAX_LINE_CHARS:,} characters."
                )
            rest = lines.pop()
            done += len(lines)
            yield from lines
    if rest:
        yield rest


def text_blocks(path: Path, max_bytes: int) -> Generator[str, None, None]:
    """The text of a file of at most `max_bytes`, some megabytes at a time."""
    too_large = InputError(f"{path} is larger than the limit of {max_bytes // MIB:,} MiB.")
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        with path.open("rb") as stream:
            if path.stat().st_size > max_bytes:
                raise too_large
            gzipped = stream.peek(2).startswith(b"\x1f\x8b")
            blocks = _inflate(stream, path) if gzipped else _blocks(stream)
            yield from _decode(_limit(blocks, max_bytes, too_large), path)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except (OSError, ValueError) as error:  # ValueError: a name that no file can have
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def _blocks(stream: io.BufferedReader) -> Iterator[bytes]:
    while block := stream.read(_BLOCK_BYTES):
        yield block


def _limit(blocks: Iterator[bytes], max_bytes: int, too_large: InputError) -> Iterator[bytes]:
    size = 0
    for block in blocks:
        size += len(block)
        if size > max_bytes:
            raise too_large
        yield block


def _inflate(stream: io.BufferedReader, path: Path) -> Iterator[bytes]:
    """Decompress every gzip member. A bomb is refused at its first block, before any of it is parsed."""
    inflater = zlib.decompressobj(wbits=31)
    block = bytearray()
    used = 0
    while packed := stream.read(2**14):
        while packed:
            if inflater.eof:
                if not (packed := packed.lstrip(b"\0")):  # padding after a member
                    break
                inflater = zlib.decompressobj(wbits=31)
            try:
                block += inflater.decompress(packed, _BLOCK_BYTES)
            except zlib.error as error:
                raise InputError(f"{path}: the gzip data is damaged ({error}).") from None
            left = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
            used += len(packed) - len(left)
            packed = left
            if len(block) >= _BLOCK_BYTES:
                if len(block) > MAX_GZIP_RATIO * used:
                    raise InputError(
                        f"{path} expands more than the limit of {MAX_GZIP_RATIO} times, as a gzip bomb does. "
                        "If you trust it, decompress it first."
                    )
                yield bytes(block)
                block = bytearray()
                used = 0
    if not inflater.eof:
        raise InputError(f"{path} is cut off: its gzip data ends early. Copy or download it again.")
    yield bytes(block)


def _encoding(start: bytes, path: Path) -> str:
    for magic, kind in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {kind}. Save it as text, plain or gzipped.")
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: Latin text has a zero in every other byte.
    even = start[0:200:2]
    odd = start[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _mostly_utf8(block: bytes) -> bool:
    """Whether valid UTF-8 sequences, which Windows-1252 text forms only by chance, outnumber stray bytes."""
    text = block.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray >= stray


def _decode(blocks: Iterator[bytes], path: Path) -> Iterator[str]:
    """Decode as the first bytes say. Text that proves not to be UTF-8 is Windows-1252."""
    first = next(blocks, b"")
    encoding = _encoding(first, path)
    decoder = codecs.getincrementaldecoder(encoding)()
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    ascii_so_far = not first.startswith(codecs.BOM_UTF8)
    line = 1
    for block in itertools.chain([first], blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeDecodeError as error:
            if encoding != "utf-8" or not ascii_so_far or _mostly_utf8(error.object):
                line += error.object[: error.start].decode(error.encoding, "replace").count("\n")
                raise InputError(
                    f"{path}, line {line}: not valid {encoding.upper()} like the rest of the text. "
                    "The file is cut off or mixes encodings."
                ) from None
            decoder = codecs.getincrementaldecoder("cp1252")(errors="replace")
            text = decoder.decode(error.object)
        if "\0" in text:
            raise InputError(f"{path} is not a text file: it holds zero bytes.")
        ascii_so_far = ascii_so_far and text.isascii()
        text = newlines.decode(text, final=not block)
        line += text.count("\n")
        yield text


def counted(number: SupportsInt, noun: str) -> str:
    """Such as "1 job" or "1,200 jobs"."""
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"
