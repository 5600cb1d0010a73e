"""A user's plain Gymnasium environment as a simulator, so that all of the suite works on it."""
