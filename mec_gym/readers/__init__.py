"""Readers of the files that users bring. The only exception that they raise is `InputError`."""
