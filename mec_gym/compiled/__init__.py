"""Compiled code: the kernel decorators, their cache, and threads."""
