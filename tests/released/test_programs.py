"""The Python of each release's pages and examples runs. One that two releases share is stored once."""

import pytest

from tests.pages import run_program
from tests.released.releases import stored_paths

QUICK_ARGUMENTS = {
    "own_network": {"steps": 512, "episodes": 2},
    "single_file_ppo": {"steps": 2048, "episodes": 2},
    "team": {"steps": 512, "episodes": 2},
    "tune": {"trials": 1, "steps": 512, "episodes": 2},
}


@pytest.mark.parametrize("program", stored_paths("programs/*.txt"))
@pytest.mark.usefixtures("own_registry")
def test_the_python_of_a_released_page_runs(program, tmp_path, monkeypatch):
    run_program(program.read_text(), tmp_path, monkeypatch)


@pytest.mark.parametrize("example", stored_paths("programs/examples/*.txt"))
def test_a_released_example_prints_its_comparison(example, tmp_path, monkeypatch, capsys):
    if example.stem == "tune":
        pytest.importorskip("optuna")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": example.stem}
    exec(compile(example.read_text(), str(example), "exec"), names)
    names["main"](**QUICK_ARGUMENTS[example.stem])
    assert names["ENV"].removeprefix("mec_gym/") in capsys.readouterr().out
