"""The same text as other programs save it."""

import gzip

import pytest

AS_TEXT = {
    "plain": lambda text: text,
    "gzip": lambda text: gzip.compress(text.encode()),
    "utf16": lambda text: text.encode("utf-16"),
    "bom-crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda text: text.replace("\n", "\r"),
}


def _parted_by(separator):
    def save(text):
        own = next(sign for sign in "|, " if sign in text.splitlines()[-1])
        return "\n".join(
            line if line[:1] == ";" else line.replace(own, separator) for line in text.splitlines()
        )

    return save


AS_TABLE = {**AS_TEXT, "upper": str.upper, "tabs": _parted_by("\t"), "semicolons": _parted_by(";")}
every_text = pytest.mark.parametrize("save", AS_TEXT.values(), ids=AS_TEXT)
every_table = pytest.mark.parametrize("save", AS_TABLE.values(), ids=AS_TABLE)
