"""The OFDMA baselines over a batch: allocators played out, and hand-made rules."""
