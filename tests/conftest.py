import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example of a property may have to compile a kernel.
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of public traces and benchmark instances."""
    folder = os.environ.get("MEC_GYM_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MEC_GYM_DATA does not name a folder of public data")
    return Path(folder).resolve()
