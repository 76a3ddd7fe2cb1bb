"""Editing a chain while it plays, with undo: shared by the panel and the `live` commands."""
