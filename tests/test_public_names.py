"""What the top of the package offers."""

import subprocess
import sys

import mec_gym


def test_dir_lists_the_public_names_and_no_others():
    listed = [name for name in dir(mec_gym) if not name.startswith("__")]
    assert listed == sorted(mec_gym.__all__)
    assert {"envs", "evaluate", "train"} <= set(listed)
    assert "__version__" in dir(mec_gym)
    assert [name for name in listed if not hasattr(mec_gym, name)] == []


def test_listing_the_names_loads_nothing_heavy():
    program = "import sys, mec_gym; dir(mec_gym); print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    loaded = set(output.stdout.split())
    assert "mec_gym" in loaded
    assert not loaded & {"torch", "cvxpy", "numba", "matplotlib"}


def test_help_works_without_the_learning_libraries():
    program = (
        "import pydoc, sys; sys.modules['stable_baselines3'] = sys.modules['torch'] = None; "
        "import mec_gym; print(pydoc.render_doc(mec_gym, renderer=pydoc.plaintext))"
    )
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert "evaluate(" in output.stdout
