"""The tuned training values that the settings' records once held."""

from pathlib import Path
from typing import Any

from mec_gym.files.documents import read_document

TUNED: dict[str, Any] = read_document(Path(__file__).with_name("tuned.yaml"))
OFFLOAD = TUNED["mec_gym/Offload-v0"]["training"]
SHARES = TUNED["mec_gym/MultiAP-v0"]["training"]
JOBS = TUNED["mec_gym/MultiAPJobs-v0"]["training"]
OFDMA = TUNED["mec_gym/OFDMA-v0"]["training"]
ADMISSION = TUNED["mec_gym/Admission-v0"]["training"]
