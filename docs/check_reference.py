"""A MkDocs hook: the build fails if a public name has no docstring, or is not in the reference."""

import inspect
import pkgutil
import re
from pathlib import Path
from typing import Any

from mkdocs.exceptions import PluginError

import mec_gym


def faults(page: str) -> list[str]:
    """What is wrong with the reference, given its Markdown."""
    listed = {path: pkgutil.resolve_name(path) for path in re.findall(r"^::: (\S+)", page, re.MULTILINE)}
    public = {name: getattr(mec_gym, name) for name in mec_gym.__all__}
    public |= {
        name: own
        for name, own in vars(public.pop("wrappers")).items()
        if _is_own(name, own, "mec_gym.wrappers")
    }
    found = [f"{name} is not in the reference" for name, own in public.items() if own not in listed.values()]
    for path, owner in listed.items():
        members = [name for name, own in vars(owner).items() if _is_own(name, own, owner.__module__)]
        documented = {
            path: owner.__doc__,
            **{f"{path}.{name}": inspect.getdoc(getattr(owner, name)) for name in members},
        }
        found += [f"{name} has no docstring" for name, text in documented.items() if not text]
    return found


def _is_own(name: str, value: Any, module: str) -> bool:
    return not name.startswith("_") and getattr(getattr(value, "fget", value), "__module__", None) == module


def on_pre_build(config: Any) -> None:
    """Called by MkDocs."""
    if found := faults(Path(config["docs_dir"], "reference.md").read_text(encoding="utf-8")):
        raise PluginError("; ".join(found))
