"""The policy names that `register_policy` has always refused. A user may take any name that came later."""

SHIPPED = ("ppo", "ppo-raw", "mappo")
BASELINES = {
    "mec_gym/Offload-v0": "cga mga fga adma exact exact-fair priced cheapest random",
    "mec_gym/OffloadFair-v0": "cga mga fga adma exact exact-fair priced cheapest random",
    "mec_gym/MultiAP-v0": "mtp eq tsf drf bidding random",
    "mec_gym/MultiAPJobs-v0": "mtp eq tsf drf mtp-srpt random",
    "mec_gym/MultiAPMobile-v0": "mtp strongest hysteresis never load-aware random",
    "mec_gym/OFDMA-v0": "waterfilling max-gain round-robin local-only random claim own-best",
    "mec_gym/OFDMAQueue-v0": (
        "waterfilling max-weight tuned-weight max-gain round-robin local-only random claim own-best "
        "skip-empty"
    ),
    "mec_gym/OFDMADeadline-v0": (
        "waterfilling constant just-in-time lyapunov deadline-price local-only offload-only random"
    ),
    "mec_gym/Admission-v0": "jcc value-greedy cross-entropy exact priced random density",
    "mec_gym/Admission-v1": "jcc value-greedy cross-entropy exact priced random density",
}


def is_reserved(env_id: str, name: str) -> bool:
    """Whether `name` was built into that id in the first releases."""
    return name in SHIPPED or name in BASELINES.get(env_id, "").split()
