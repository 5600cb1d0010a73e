"""What TensorBoard reads of our curves."""

import resource
import subprocess
import sys
import threading
from contextlib import closing

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from mec_gym.learning.curves import Curves

FILL_THE_DISK = """
import resource, sys
from pathlib import Path
from mec_gym import InputError
from mec_gym.learning.curves import Curves
resource.setrlimit({limit}, (2000, 2000))
curves = Curves(Path(sys.argv[1]))
try:
    for step in range(1000):
        curves.add(step, dict.fromkeys("abcdefghijklmnopqrstuvwxyz", 1.0))
except InputError as error:
    sys.exit(str(error))
"""


def test_a_resumed_curve_replaces_the_points_past_its_checkpoint(tmp_path):
    threads = set(threading.enumerate())
    with closing(Curves(tmp_path)) as curves:
        for step in (0, 10, 20, 30):
            curves.add(step, {"score": 1.0})
    (first,) = tmp_path.iterdir()
    first.rename(tmp_path / "events.out.tfevents.0")  # files are read in the order of their names
    with closing(Curves(tmp_path, first_step=11)) as curves:
        curves.add(20, {"score": 2.0})
    points = EventAccumulator(str(tmp_path)).Reload().Scalars("score")
    assert [(point.step, point.value) for point in points] == [(0, 1.0), (10, 1.0), (20, 2.0)]
    assert set(threading.enumerate()) <= threads


def test_a_full_disk_gives_one_message_and_no_traceback(tmp_path):
    command = [sys.executable, "-c", FILL_THE_DISK.format(limit=resource.RLIMIT_FSIZE), tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.stderr == f"Cannot write {tmp_path}: File too large.\n"
