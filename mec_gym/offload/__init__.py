"""Offloading to imbalanced edge servers (Jiang, Gong, Cao, Wu and Xiao)."""
