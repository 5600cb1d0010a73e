"""Where the modules and names of earlier releases are now. Their old paths give the same objects."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Paths are below `mec_gym`. A key is a module, `module:name`, or `module:*` for every name that it lacks.
# The module of a name is given by its present path.
ALIASES = {
    "core.arrivals": "world.arrivals",
    "core.fading": "world.fading",
    "core.multipath": "world.multipath",
    "core.places": "world.places",
    "readers.documents": "core.documents",
    "readers.text": "core.text",
    "readers.yaml_data": "core.yaml_data",
    "offload.check": "offload.allocators.check",
    "offload.exact": "offload.allocators.exact",
    "offload.greedy": "offload.allocators.greedy",
    "offload.matching": "offload.allocators.matching",
    "offload.methods": "offload.allocators.methods",
    "offload.oracle": "offload.allocators.reference",
    "offload.bound": "offload.env.bound",
    "offload.dynamics": "offload.env.dynamics",
    "offload.episode": "offload.env.episode",
    "offload.observation": "offload.env.observation",
    "offload.render": "offload.env.render",
    "offload.simulator": "offload.env.simulator",
    "offload.state": "offload.env.state",
    "offload.priced": "offload.policies.priced",
    "multi_ap.audit": "multi_ap.allocators.audit",
    "multi_ap.check": "multi_ap.allocators.check",
    "multi_ap.maxmin": "multi_ap.allocators.maxmin",
    "multi_ap.methods": "multi_ap.allocators.methods",
    "multi_ap.mtp": "multi_ap.allocators.mtp",
    "multi_ap.program": "multi_ap.allocators.program",
    "multi_ap.oracle": "multi_ap.allocators.reference",
    "multi_ap.bidding": "multi_ap.env.bidding",
    "multi_ap.dynamics": "multi_ap.env.dynamics",
    "multi_ap.episode": "multi_ap.env.episode",
    "multi_ap.observation": "multi_ap.env.observation",
    "multi_ap.render": "multi_ap.env.render",
    "multi_ap.simulator": "multi_ap.env.simulator",
    "multi_ap.state": "multi_ap.env.state",
    "multi_ap.batch": "multi_ap.env.market",
    "ofdma.check": "ofdma.allocators.check",
    "ofdma.frontier": "ofdma.allocators.frontier",
    "ofdma.methods": "ofdma.allocators.methods",
    "ofdma.power": "ofdma.allocators.power",
    "ofdma.roots": "ofdma.allocators.roots",
    "ofdma.waterfilling": "ofdma.allocators.waterfilling",
    "ofdma.oracle": "ofdma.allocators.reference",
    "ofdma.bound": "ofdma.env.bound",
    "ofdma.dynamics": "ofdma.env.dynamics",
    "ofdma.observation": "ofdma.env.observation",
    "ofdma.render": "ofdma.env.render",
    "ofdma.simulator": "ofdma.env.simulator",
    "ofdma.state": "ofdma.env.state",
    "admission.check": "admission.allocators.check",
    "admission.greedy": "admission.allocators.greedy",
    "admission.mechanism": "admission.allocators.mechanism",
    "admission.methods": "admission.allocators.methods",
    "admission.partition": "admission.allocators.partition",
    "admission.search": "admission.allocators.search",
    "admission.oracle": "admission.allocators.reference",
    "admission.bound": "admission.env.bound",
    "admission.dynamics": "admission.env.dynamics",
    "admission.episode": "admission.env.episode",
    "admission.geography": "admission.env.geography",
    "admission.observation": "admission.env.observation",
    "admission.render": "admission.env.render",
    "admission.simulator": "admission.env.simulator",
    "admission.state": "admission.env.state",
    "admission.thresholds": "admission.env.thresholds",
    "admission.priced": "admission.policies.priced",
    "offload.races": "offload.benchmarks",
    "multi_ap.races": "multi_ap.benchmarks",
    "ofdma.races": "ofdma.benchmarks",
    "admission.races": "admission.benchmarks",
    "offload.policies:*": "offload.policies.planned",
    "multi_ap.policies:*": "multi_ap.policies.rules",
    "ofdma.policies:*": "ofdma.policies.rules",
    "admission.policies:*": "admission.policies.planned",
    "offload.policies:Planner": "offload.policies.planned:AssignmentPlanner",
    "admission.policies:Planner": "admission.policies.planned:AuctionPlanner",
    "readers.graphs:WORKFLOW_HZ": "readers.workflows:WORKFLOW_HZ",
    "readers.job_table:MAX_VALUE": "readers.job_rows:MAX_VALUE",
    "readers.job_table:MAX_TASKS": "readers.job_rows:MAX_TASKS",
    "offload.problem:FIT": "core.bookings:FIT",
    "admission.problem:FIT": "core.bookings:FIT",
    "offload.env.state:mean_held": "core.bookings:mean_held",
    "admission.env.state:mean_held": "core.bookings:mean_held",
    "multi_ap.env.episode:Jobs": "multi_ap.env.episode:JobDraws",
    "multi_ap.env.market:best_welfare": "multi_ap.env.bound:best_welfare",
    "multi_ap.env.market:equal_actions": "multi_ap.policies.divisions:equal_actions",
    "multi_ap.env.market:max_min_actions": "multi_ap.policies.divisions:max_min_actions",
    "offload.setting:TRAINING": "offload.tuning:TRAINING",
    "ofdma.setting:TRAINING": "ofdma.tuning:TRAINING",
    "admission.setting:TRAINING": "admission.tuning:TRAINING",
    "multi_ap.setting:SHARES": "multi_ap.tuning:SHARES",
    "multi_ap.setting:JOBS": "multi_ap.tuning:JOBS",
    "readers.jobs:Jobs": "readers.jobs:JobColumns",
    "offload.benchmarks:races": "offload.benchmarks:benchmarks",
    "multi_ap.benchmarks:races": "multi_ap.benchmarks:benchmarks",
    "ofdma.benchmarks:races": "ofdma.benchmarks:benchmarks",
    "admission.benchmarks:races": "admission.benchmarks:benchmarks",
}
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
