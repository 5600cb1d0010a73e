"""The names, parameters, flags and scripts that a release offered are still there."""

import importlib
import inspect
import pkgutil
from pathlib import Path

import pytest
import typer

from mec_gym.cli import app
from tests.released.releases import STORED, read

ROOT = Path(__file__).parents[2]
FIRST_NAMES = read(STORED / "d553043" / "names.json")
OFFERED = read(STORED / "70cdeda" / "names.json")


@pytest.mark.parametrize("path", FIRST_NAMES)
def test_a_module_of_the_first_release_imports_with_all_its_public_names(path):
    module = importlib.import_module(path)
    assert [name for name in FIRST_NAMES[path] if not hasattr(module, name)] == []


@pytest.mark.parametrize("path", OFFERED["modules"])
def test_a_documented_module_has_its_names_and_they_take_the_calls_that_they_took(path):
    importlib.import_module(path)
    for name, parameters in OFFERED["modules"][path].items():
        found = pkgutil.resolve_name(f"{path}:{name}")
        if parameters is not None:
            check_calls(name, inspect.signature(found), **parameters)


def check_calls(name, signature, positional, keywords, required):
    try:
        signature.bind(**dict.fromkeys(required))
        signature.bind(**dict.fromkeys([*positional, *keywords]))
        by_position = signature.bind_partial(*positional).arguments
    except TypeError as error:
        pytest.fail(f"{name}: {error}")
    moved = [old for new, old in by_position.items() if isinstance(old, str) and old != new]
    assert moved == [], name


@pytest.mark.parametrize("command", OFFERED["flags"])
def test_a_command_has_its_flags(command):
    options = typer.main.get_command(app).commands[command].params
    known = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    assert set(OFFERED["flags"][command]) <= known


def test_the_scripts_are_there():
    assert [script for script in OFFERED["scripts"] if not (ROOT / script).is_file()] == []
