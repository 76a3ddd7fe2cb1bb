"""Replacing originals: at most once, and only with a file that holds all that they did."""
