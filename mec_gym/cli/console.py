"""How every command behaves at a console: its encoding, bad input, warnings and Ctrl-C."""

import codecs
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mec_gym.compiled.interrupts import prompt_exit
from mec_gym.core.errors import InputError, InputWarning

_LEARNERS = ("safetensors", "sb3_contrib", "stable_baselines3", "tensorboard", "torch")
_PLAIN = {
    "±": "+/-",
    "µ": "u",
    "─": "-",
    "×": "x",
    "·": "*",
    "−": "-",
    "–": "-",
    "…": "...",
    "√": "sqrt",
    "Σ": "sum",
    "≥": ">=",
    "≤": "<=",
}


def _spelt(error: UnicodeError) -> tuple[str, int]:
    """What a console cannot show, in ASCII."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_ascii, error.object[error.start : error.end])), error.end


def _ascii(sign: str) -> str:
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK") and "LETTER" in name:
        return name.split()[-1].lower()
    return _PLAIN.get(sign) or unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode() or "?"


@contextmanager
def console() -> Iterator[None]:
    """Bad input prints one message and exits with 2. A warning about input is one line, printed once."""
    codecs.register_error("mec_gym", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="mec_gym")
    usual = warnings.showwarning
    said = set()

    def show(message: Any, category: type[Warning], *place: Any) -> None:
        if not issubclass(category, InputWarning):
            usual(message, category, *place)
        elif str(message) not in said:
            said.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    try:
        with prompt_exit(), warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except ModuleNotFoundError as error:
        if (package := (error.name or "").partition(".")[0]) not in _LEARNERS:
            raise
        print(
            f"Error: Training and trained agents need {package}. Run pip install . in the clone.",
            file=sys.stderr,
        )
        sys.exit(2)
