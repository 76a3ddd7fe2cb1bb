"""Whole jobs on files, each in one call."""
