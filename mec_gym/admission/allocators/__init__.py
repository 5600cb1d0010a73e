"""From the static admission problem to a solution. Nothing here knows of an episode."""
