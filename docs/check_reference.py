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
    found = []
    for name, value in _public_objects().items():
        if value not in listed.values():
            found.append(f"{name} is not in the reference")
    for path, owner in listed.items():
        if not owner.__doc__:
            found.append(f"{path} has no docstring")
        for name in _own_members(owner, owner.__module__):
            if not inspect.getdoc(getattr(owner, name)):
                found.append(f"{path}.{name} has no docstring")
    return found


def _public_objects() -> dict[str, Any]:
    """What `mec_gym` offers by name. A module, such as `envs`, stands for all that it defines."""
    public = {}
    for name in mec_gym.__all__:
        value = getattr(mec_gym, name)
        if inspect.ismodule(value):
            public.update(_own_members(value, value.__name__))
        else:
            public[name] = value
    return public


def _own_members(owner: Any, module: str) -> dict[str, Any]:
    """The public classes, functions and properties of `owner` that were defined in `module`."""
    members = {}
    for name, value in vars(owner).items():
        defined = value.fget if isinstance(value, property) else value
        if not name.startswith("_") and getattr(defined, "__module__", None) == module:
            members[name] = value
    return members


def on_pre_build(config: Any) -> None:
    """Called by MkDocs."""
    if found := faults(Path(config["docs_dir"], "reference.md").read_text(encoding="utf-8")):
        raise PluginError("; ".join(found))
