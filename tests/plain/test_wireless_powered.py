"""The DROO example, against its authors' optima and a convex solver."""

import importlib
import json
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

from tests.plain.test_training import TINY

ENV = "examples.wireless_powered:lab/WirelessPowered-v0"


@pytest.fixture
def example(own_registry, monkeypatch):
    """Imported anew, since the registry forgets its id after each test."""
    monkeypatch.delitem(sys.modules, "examples.wireless_powered", raising=False)
    yield importlib.import_module("examples.wireless_powered")
    del sys.modules["examples.wireless_powered"]


@pytest.mark.parametrize("devices", [5, 10])
def test_the_exact_allocator_finds_the_authors_optima(example, data, devices):
    table = np.loadtxt(data / "droo" / f"optima_{devices}.csv", delimiter=",", skiprows=1)
    act = example.exact(example.WirelessPoweredEnv(devices))
    found = []
    for gains in table[:, :devices]:
        mode = act(gains / example.GAIN_UNIT)
        found.append(example.weighted_bits(gains, mode[None]).item())
    assert len(found) == 500
    np.testing.assert_allclose(found, table[:, -1], rtol=1e-5)


@pytest.mark.parametrize("mode", [[0, 0, 0], [1, 0, 1], [0, 1, 0], [1, 1, 1]])
def test_any_mode_earns_what_a_convex_solver_finds(example, mode):
    gains = np.array([9e-6, 2e-7, 3e-6])
    weights = np.array([1, 1.5, 1])
    mode = np.array(mode)
    charging = cp.Variable(nonneg=True)
    uploading = cp.Variable(3, nonneg=True)
    local = (1 - mode) * weights @ np.cbrt(2.1 * gains / 1e-26) / 100 * cp.power(charging, 1 / 3)
    nats = -cp.rel_entr(uploading, uploading + 2.1 * gains**2 / 1e-10 * charging)
    upload = 2e6 / 1.1 / np.log(2) * (mode * weights @ nats)
    best = cp.Problem(cp.Maximize((local + upload) / 1e6), [charging + cp.sum(uploading) <= 1]).solve()
    assert example.weighted_bits(gains, mode[None]).item() / 1e6 == pytest.approx(best, rel=1e-5)


def test_eval_ranks_the_baselines(example, cli):
    code, printed, _ = cli("eval", "--env", ENV, "--set", "frames=5", "--episodes", 4, "--json")
    means = {name: policy["mean"] for name, policy in json.loads(printed)["policies"].items()}
    assert code == 0
    assert (
        means["exact"] >= means["ranked"] > 0.999 * means["exact"] > means["all-upload"] > means["all-local"]
    )


def test_it_trains_and_its_run_folder_imports_nothing(example, cli, tmp_path):
    scenario = ("--env", ENV, "--set=devices=3", "--set=frames=4")
    flags = [f"--set={name}={value}" for name, value in TINY.items()]
    assert cli("train", *scenario, *flags, "--oracle", "exact", "--out", tmp_path)[0] == 0
    stored = json.loads((tmp_path / "results.json").read_text())["policies"]["ppo"]
    shown = json.loads(cli("eval", *scenario, "--policy", tmp_path, "--episodes", 3, "--json")[1])
    assert shown["policies"][str(tmp_path)]["scores"] == stored["scores"]

    command = [sys.executable, "-m", "mec_gym", "train", "--resume", tmp_path]
    refused = subprocess.run(command, capture_output=True, text=True, check=False)
    assert refused.returncode == 2
    assert "--env MODULE:lab/WirelessPowered-v0" in refused.stderr
