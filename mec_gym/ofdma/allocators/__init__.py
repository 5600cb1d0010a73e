"""From the static OFDMA problem to a solution. Nothing here knows of an episode."""
