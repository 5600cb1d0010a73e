"""`OFDMADeadline-v0`: jobs that expire, on devices that are short of energy."""
