"""Programs written against a release keep working. What each release offered is pinned under `stored/`."""

import importlib
import json
from pathlib import Path

import pytest

from tests.pages import run_program

RELEASE = Path(__file__).parent / "stored" / "d553043"
NAMES = json.loads((RELEASE / "names.json").read_text())


@pytest.mark.parametrize("path", NAMES)
def test_a_released_module_imports_with_all_its_public_names(path):
    module = importlib.import_module(path)
    assert [name for name in NAMES[path] if not hasattr(module, name)] == []


@pytest.mark.parametrize("program", sorted(RELEASE.glob("programs/*.txt")), ids=lambda path: path.stem)
@pytest.mark.usefixtures("own_registry")
def test_the_python_of_a_released_page_runs(program, tmp_path, monkeypatch):
    run_program(program.read_text(), tmp_path, monkeypatch)
