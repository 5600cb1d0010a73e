"""The multi-AP baselines over a batch: allocators played out, and hand-made rules."""
