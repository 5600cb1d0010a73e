"""Without numba's internals, the released episodes come out the same.

`MEC_GYM_PLAIN_NUMBA=1 pytest tests/released` shows it for every id, and takes minutes to compile.
"""

import json
import os
import subprocess
import sys

import pytest

import mec_gym

PROGRAM = """
import json, sys
import mec_gym
result = mec_gym.evaluate("Offload-v0", ["cga", "priced"], 3, bound=False, slots=12, observation="raw")
assert "mec_gym.compiled.internals" not in sys.modules
print(json.dumps(result.to_frame()["score"].tolist()))
"""


def test_plain_numba_gives_the_same_scores():
    environment = {**os.environ, "MEC_GYM_PLAIN_NUMBA": "1"}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, check=True)
    result = mec_gym.evaluate("Offload-v0", ["cga", "priced"], 3, bound=False, slots=12, observation="raw")
    assert json.loads(done.stdout) == pytest.approx(result.to_frame()["score"].tolist(), rel=1e-12)
