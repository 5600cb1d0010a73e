import gzip

import pytest

from mec_gym.core.errors import InputError
from mec_gym.files import text
from mec_gym.files.text import MIB, read_lines, read_text

SAMPLE = "name\nJosé €\n\nlast"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(write, encoding, end, pack):
    path = write(pack(SAMPLE.replace("\n", end).encode(encoding)))
    assert read_text(path, MIB) == SAMPLE
    assert list(read_lines(path)) == SAMPLE.split("\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("block", range(4, 12))
def test_characters_and_line_ends_may_straddle_blocks(write, monkeypatch, encoding, block):
    monkeypatch.setattr(text, "_BLOCK_BYTES", block)
    assert list(read_lines(write(SAMPLE.replace("\n", "\r\n").encode(encoding)))) == SAMPLE.split("\n")


def test_gzip_members_are_joined_and_padding_is_ignored(write):
    path = write(gzip.compress(b"a\nb") + gzip.compress(b"c\n") + bytes(512))
    assert list(read_lines(path)) == ["a", "bc"]


def test_gzip_cut_anywhere_is_an_error(write):
    packed = gzip.compress(SAMPLE.encode())
    for size in range(2, len(packed)):
        with pytest.raises(InputError, match="cut off"):
            read_text(write(packed[:size]), MIB)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"abc")[:-8] + bytes(8), "damaged"),
        (b"PK\x03\x04rest", "spreadsheet"),
        (b"some text\0\0\0", "not a text file"),
        ("a\nbc".encode("utf-16")[:-1], "not valid UTF-16"),
        (b"\xef\xbb\xbfa\n\xe9 ", "line 2: not valid UTF-8"),
        ("né né\n".encode() + b"\xe9 ", "line 2.*mixes encodings"),
        (b"a\n" + b"x" * 100_001, "line 2: longer than the limit"),
    ],
    ids=["checksum", "zip", "binary", "cut-utf16", "marked", "mixed", "endless-line"],
)
def test_bad_bytes_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        list(read_lines(write(content)))


def test_a_bomb_is_refused_before_its_first_line(write):
    with pytest.raises(InputError, match="gzip bomb"):
        next(read_lines(write(gzip.compress(b"0,1,1\n" * MIB) * 1000)))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_decompressed_bytes(write, pack):
    assert len(read_text(write(pack(b"x" * MIB)), MIB)) == MIB
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_text(write(pack(b"x" * (MIB + 1))), MIB)


@pytest.mark.parametrize(
    ("name", "message"), [("absent", "no such file"), ("", "is a folder"), ("a\0b", "Cannot read")]
)
def test_a_path_that_is_no_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, MIB)
