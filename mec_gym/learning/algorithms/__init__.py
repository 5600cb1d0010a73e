"""The learning algorithms, a module for each."""
