"""Reinforcement-learning environments for mobile edge computing, with analytic baselines and bounds.

Importing the package registers its Gymnasium ids. Everything heavy loads on first use.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from mec_gym.compat import finder as _finder
from mec_gym.core.errors import InputError, InputWarning
from mec_gym.core.registry import register_setting

if TYPE_CHECKING:
    from mec_gym import wrappers
    from mec_gym.api import batched, evaluate, load_agent, make_policy, per_agent, record, solve, through
    from mec_gym.datasets import save_dataset
    from mec_gym.extend import register_policy, register_scenario
    from mec_gym.learning.entry import make_sb3_vec_env, train

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "InputWarning",
    "batched",
    "evaluate",
    "load_agent",
    "make_policy",
    "make_sb3_vec_env",
    "per_agent",
    "record",
    "register_policy",
    "register_scenario",
    "register_setting",
    "save_dataset",
    "solve",
    "through",
    "train",
    "wrappers",
]
_HOMES = {
    **dict.fromkeys(
        ["evaluate", "make_policy", "solve", "batched", "per_agent", "through", "record", "load_agent"], "api"
    ),
    **dict.fromkeys(["register_policy", "register_scenario"], "extend"),
    **dict.fromkeys(["train", "make_sb3_vec_env"], "learning.entry"),
    "save_dataset": "datasets",
}

_finder.install()

register_setting("mec_gym.offload.setting", ["mec_gym/Offload-v0", "mec_gym/OffloadFair-v0"], ["offload"])

register_setting(
    "mec_gym.multi_ap.setting",
    ["mec_gym/MultiAP-v0", "mec_gym/MultiAPJobs-v0", "mec_gym/MultiAPMobile-v0"],
    ["multi_ap"],
)

register_setting(
    "mec_gym.ofdma.setting",
    ["mec_gym/OFDMA-v0", "mec_gym/OFDMAQueue-v0", "mec_gym/OFDMADeadline-v0"],
    ["ofdma"],
)

register_setting(
    "mec_gym.admission.setting", ["mec_gym/Admission-v0", "mec_gym/Admission-v1"], ["partition", "admission"]
)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"mec_gym.{_HOMES[name]}"), name)
    if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f"mec_gym.{name}"):
        return importlib.import_module(f"mec_gym.{name}")
    raise AttributeError(f"module 'mec_gym' has no attribute {name!r}")
