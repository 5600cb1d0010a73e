"""From the static multi-AP problem to a solution. Nothing here knows of an episode."""
