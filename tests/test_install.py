"""An install without torch, and compiling ahead."""

import subprocess
import sys
import tomllib
from pathlib import Path

from mec_gym.compiled import cache

ROOT = Path(__file__).parents[1]
LEARNERS = ("safetensors", "sb3-contrib", "stable-baselines3", "tensorboard", "torch")


def without_torch(program, folder):
    absent = [name.replace("-", "_") for name in LEARNERS]
    program = f"import sys; sys.modules.update(dict.fromkeys({absent}))\n{program}"
    return subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True, text=True)


def test_the_short_list_is_the_projects_dependencies_less_the_learners():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    listed = [
        line for line in (ROOT / "requirements-no-torch.txt").read_text().splitlines() if line[0] != "#"
    ]
    assert listed == [one for one in needed if not one.startswith(LEARNERS)]


def test_environments_allocators_and_comparisons_run_without_torch(tmp_path):
    program = """
import gymnasium, mec_gym
for name in [name for name in gymnasium.registry if name.startswith("mec_gym/")]:
    gymnasium.make(name).close()
env = gymnasium.make("mec_gym/OFDMA-v0")
env.reset(seed=0)
mec_gym.solve(env.unwrapped.problem())
print(mec_gym.evaluate("OFDMA-v0", episodes=2, slots=4))
from mec_gym.cli import main
main(["train"])
"""
    done = without_torch(program, tmp_path)
    assert "waterfilling" in done.stdout and "ppo" not in done.stdout
    assert "the shipped agents are left out" in done.stderr
    assert done.returncode == 2 and "Run pip install ." in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_after_compiling_ahead_a_comparison_needs_no_other_kernel():
    program = """
import mec_gym
from mec_gym.compiled import internals
from mec_gym.cli import app
app(["compile", "--env", "OFDMAQueue-v0"], standalone_mode=False)
def refuse(self, signature, context):
    raise SystemExit(f"{self._py_func} was not ready")
internals._Cache.load_overload = refuse
for observation in ("raw", "features"):
    mec_gym.evaluate("OFDMAQueue-v0", episodes=2, slots=5, devices=3, observation=observation)
"""
    done = without_torch(program, ROOT)
    assert done.returncode == 0, done.stderr
    assert str(cache.cache_folder()) in done.stdout
