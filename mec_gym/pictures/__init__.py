"""The look of every picture, and frames of an episode."""
