"""`LocalOrEdge-v0`. Start with `dynamics.py`, which is the model."""
