"""Many towns at once: the list, the workers, and the folder of results."""
