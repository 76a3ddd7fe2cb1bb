"""Approximating a curve or a preset with a few peaks and shelves."""
