"""`MultiAPMobile-v0`: users who move, and are handed from one site to another."""
