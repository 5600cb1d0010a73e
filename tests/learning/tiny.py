"""A run that takes a moment."""

TINY = {
    "slots": 12,
    "steps": 512,
    "num_envs": 8,
    "rollout_steps": 16,
    "batch_size": 64,
    "loads": 1,
    "validations": 2,
    "validation_episodes": 2,
    "test_episodes": 3,
}


def tiny_flags(**changes):
    return [f"--set={name}={value}" for name, value in {**TINY, **changes}.items()]
