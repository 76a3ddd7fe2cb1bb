"""Safe in-place processing: each original is replaced at most once, and only if nothing is lost."""
