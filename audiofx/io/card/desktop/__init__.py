"""All that a computer plays, through a preset."""
