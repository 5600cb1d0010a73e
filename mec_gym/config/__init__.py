"""Config files, and the fields of a training run."""
