"""Local or edge: each device runs its new task on its own CPU, or sends it to one of several servers."""
