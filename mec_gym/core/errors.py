"""The one exception for bad input, and the wording of its commonest message."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The user's input is wrong. The message names the field, row or file."""


class InputWarning(UserWarning):
    """The user's input is allowed, but is probably not what they meant."""


def unknown(what: str, name: object, choices: Iterable[str], command: str | None = None) -> InputError:
    """The error for a name that is not among `choices`.

    It lists them all, or only the nearest three if `command` is one that lists the rest.
    """
    by_lower = {choice.lower(): choice for choice in choices}
    text = str(name)[:200]
    nearest = difflib.get_close_matches(text.lower(), by_lower, n=1, cutoff=0.55)
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    if command is None:
        return InputError(f"Unknown {what} {text!r}.{hint} Choose from: {', '.join(by_lower.values())}.")
    three = ", ".join(map(by_lower.__getitem__, difflib.get_close_matches(text.lower(), by_lower, 3, 0)))
    return InputError(f"Unknown {what} {text!r}.{hint} The nearest are {three}; `{command}` lists them all.")
