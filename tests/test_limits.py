"""The command as its own process, short of memory or of disk."""

import gzip
import subprocess
import sys

import pytest

import mec_gym
from tests.files.test_documents import ALIAS_BOMB
from tests.learning.tiny import tiny_flags

resource = pytest.importorskip("resource")


def run_capped(limit, size, folder, *arguments):
    def cap():
        resource.setrlimit(limit, (size, size))

    command = [sys.executable, "-m", "mec_gym", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, preexec_fn=cap, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--set servers=1000000000", "servers"),
        ("--set users=100000 --set access_points=10000", "limit"),
        ("--trace bomb.csv.gz", "gzip bomb"),
        ("--config bomb.yaml", "aliases expand"),
    ],
)
def test_what_is_too_large_is_refused_within_two_gigabytes(tmp_path, arguments, message):
    (tmp_path / "bomb.csv.gz").write_bytes(gzip.compress(b"1,1,1\n" * 2**20) * 1000)  # 6 GB of text
    (tmp_path / "bomb.yaml").write_text(ALIAS_BOMB)
    done = run_capped(resource.RLIMIT_DATA, 2 * 2**30, tmp_path, "train", *arguments.split())
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr


def test_a_full_disk_stops_a_run_and_leaves_its_earlier_files_whole(cli, tmp_path):
    assert cli("train", *tiny_flags(), "--no-bound", "--out", tmp_path)[0] == 0
    kept = {name: (tmp_path / name).read_bytes() for name in ("checkpoint.safetensors", "results.json")}
    done = run_capped(resource.RLIMIT_FSIZE, 8000, tmp_path, "train", "--resume", ".", "--steps", 2048)
    assert done.returncode == 2 and "Cannot write" in done.stderr and "Traceback" not in done.stderr
    assert kept == {name: (tmp_path / name).read_bytes() for name in kept}
    assert not list(tmp_path.glob(".*.partial"))
    assert mec_gym.evaluate("Offload-v0", [tmp_path], 1, bound=False).to_dict()["policies"]
