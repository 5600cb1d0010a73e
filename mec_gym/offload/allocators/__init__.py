"""From the static offloading problem to a solution. Nothing here knows of an episode."""
