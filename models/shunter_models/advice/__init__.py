"""Questions that change nothing, and their answers."""
