"""Makes `import` follow the tables of moved modules and names, so old paths give the same objects."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from mec_gym.compat import learning_paths, paths

ALIASES = paths.MOVED | learning_paths.MOVED
_PREFIX = "mec_gym."
# The modules that have lost a name, and the packages that have lost a module.
_CHANGED = {key.partition(":")[0] if ":" in key else key.rpartition(".")[0] for key in ALIASES}


def install() -> None:
    """Make `import` follow `ALIASES`."""
    sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_PREFIX):
            return None
        short = fullname.removeprefix(_PREFIX)
        if short in ALIASES:
            return ModuleSpec(fullname, _MovedLoader())
        spec = PathFinder.find_spec(fullname, path) if short in _CHANGED else None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _ChangedLoader(fullname, spec.loader.path)
        return spec


class _MovedLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = _load(ALIASES[module.__name__.removeprefix(_PREFIX)])


class _ChangedLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = lambda name: _former(module, name)


def _former(module: ModuleType, name: str) -> Any:
    short = module.__name__.removeprefix(_PREFIX)
    if place := ALIASES.get(f"{short}:{name}") or ALIASES.get(f"{short}.{name}"):
        return _load(place)
    rest = ALIASES.get(f"{short}:*")
    # `from package import module` asks for the attribute first, perhaps while `rest` is being imported.
    if rest and name[0] != "_" and not PathFinder.find_spec(name, module.__path__):
        return getattr(_load(rest), name)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def _load(place: str) -> Any:
    path, _, name = place.partition(":")
    module = importlib.import_module(_PREFIX + path)
    return getattr(module, name) if name else module
