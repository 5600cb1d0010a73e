"""The cache of compiled kernels, on a copy of the package's own `compiled/` beside two small kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mec_gym.compiled import cache as cache_module
from mec_gym.compiled import internals, kernels

CALLEE = "from mec_gym.compiled.kernels import kernel\n\n@kernel\ndef inner():\n    return {}\n"
CALLER = """from mec_gym.compiled.kernels import kernel
from mec_gym.toy.callee import inner

@kernel
def outer():
    return 10 * inner()
"""


@pytest.fixture
def package(tmp_path):
    root = tmp_path / "site" / "mec_gym"
    for folder in (root, root / "compiled", root / "toy"):
        folder.mkdir(parents=True)
        (folder / "__init__.py").touch()
    for module in (cache_module, internals, kernels):
        shutil.copy(module.__file__, root / "compiled")
    (root / "toy" / "caller.py").write_text(CALLER)
    (root / "toy" / "callee.py").write_text(CALLEE.format(1))
    return root


def run(package, cache):
    command = [sys.executable, "-B", "-c", "from mec_gym.toy.caller import outer; print(outer())"]
    environment = {**os.environ, "MEC_GYM_CACHE": str(cache)}
    return subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True)


def call(package, cache):
    done = run(package, cache)
    return done.stdout.strip(), done.stderr.count("Compiling")


def test_it_compiles_once_writes_nothing_beside_the_source_and_sees_an_edit_of_a_callee(package, tmp_path):
    files, cache = set(package.rglob("*")), tmp_path / "cache"
    assert [call(package, cache), call(package, cache)] == [("10", 1), ("10", 0)]
    (package / "toy" / "callee.py").write_text(CALLEE.format(2))
    assert call(package, cache) == ("20", 1)
    assert set(package.rglob("*")) == files


def test_it_runs_where_no_cache_can_be_written(package):
    assert call(package, Path(package, "__init__.py", "cache")) == ("10", 1)


@pytest.mark.parametrize(
    "damage", [lambda code: b"", lambda code: code[:-40], lambda code: code[:99] + bytes(50) + code[149:]]
)
def test_a_damaged_entry_is_rebuilt(package, tmp_path, damage):
    cache = tmp_path / "cache"
    call(package, cache)
    for file in cache.glob("*toy*/*"):
        file.write_bytes(damage(file.read_bytes()))
    assert [call(package, cache), call(package, cache)] == [("10", 1), ("10", 0)]


def test_each_cpu_type_has_its_own_entries(package, tmp_path, monkeypatch):
    cache = tmp_path / "cache"
    call(package, cache)
    own = {file: file.read_bytes() for file in cache.glob("*toy*/*")}
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert call(package, cache) == ("10", 1)
    assert {file: file.read_bytes() for file in own} == own
    assert len(list(cache.glob("*toy*/*"))) == 2 * len(own)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("caching._CacheLocator", "caching._Gone"),
        ("result.fndesc, [result.library]", "result.fndesc, 1, 2, 3"),
    ],
    ids=["a class is gone", "a call has changed"],
)
def test_a_numba_with_other_internals_gives_the_same_result_and_a_warning(package, tmp_path, old, new):
    source = package / "compiled" / "internals.py"
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new))
    done = run(package, tmp_path / "cache")
    assert done.stdout.strip() == "10" and "cannot cache its kernels" in done.stderr
