"""Imports run one way: down the list of packages, down a setting's rooms, and never in a circle."""

import ast
import graphlib
import importlib
from pathlib import Path

import pytest

import mec_gym
from mec_gym.compat.finder import ALIASES

ROOT = Path(mec_gym.__file__).parent
SETTINGS = ("offload", "multi_ap", "ofdma", "admission", "local_or_edge")
# From the bottom up. Packages on one level do not import each other.
LEVELS = [
    ("core.errors", "core.types"),
    ("compiled",),
    ("core",),
    ("files", "pictures"),
    ("heuristics",),
    ("readers", "config", "compat", "oracles"),
    ("plain",),
    ("adapters",),
    ("envs", "multiagent"),
    ("world",),
    SETTINGS,
    ("fitting",),
    ("evaluation",),
    ("report",),
    ("learning",),
    ("sweep", "wrappers", "extend"),
    ("api", "own_env"),
    ("benchmark", "datasets", "leaderboard"),
    ("cli",),
    ("__main__",),
]
LEVEL = {package: level for level, packages in enumerate(LEVELS) for package in packages}
# Within a setting. Any other file beside `setting.py` says what the setting is, and lies below the rooms.
ROOMS = {"allocators": 1, "env": 2, "deadline": 3, "mobile": 3, "policies": 4, "benchmarks": 5, "setting": 6}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}


def imported_by(module):
    """The package's modules that `module` imports, inside functions and for types too."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                found.add(whole if whole.removeprefix("mec_gym.") in {*FILES, *ALIASES} else node.module)
    return {name.removeprefix("mec_gym.") for name in found if name.startswith("mec_gym.")} - {module}


IMPORTS = {module: imported_by(module) for module in FILES}


def may_import(module, other):
    (package, room, *_), (other_package, other_room, *_) = (f"{m}.".split(".") for m in (module, other))
    if package != other_package:
        return LEVEL.get(other, LEVEL[other_package]) < LEVEL[package]
    return package not in SETTINGS or ROOMS.get(other_room, 0) <= ROOMS.get(room, 0)


def test_imports_run_down_the_packages_and_the_rooms():
    assert [(m, other) for m in IMPORTS for other in IMPORTS[m] if not may_import(m, other)] == []


@pytest.mark.parametrize(
    ("module", "other"),
    [
        ("core.simulator", "readers.sites"),
        ("offload.setting", "admission.problem"),
        ("ofdma.allocators.power", "ofdma.env.state"),
        ("offload.problem", "offload.allocators.greedy"),
    ],
)
def test_the_rule_refuses_an_import_upwards_or_across(module, other):
    assert not may_import(module, other)


def test_no_modules_import_each_other_in_a_circle():
    order = list(graphlib.TopologicalSorter(IMPORTS).static_order())
    assert set(order) == set(FILES)  # so the package itself uses no former path


@pytest.mark.parametrize("former", [key for key in ALIASES if not key.endswith("*")])
def test_a_former_path_gives_the_present_object(former):
    def load(place):
        path, _, name = place.partition(":")
        module = importlib.import_module(f"mec_gym.{path}")
        return getattr(module, name) if name else module

    assert load(former) is load(ALIASES[former])
