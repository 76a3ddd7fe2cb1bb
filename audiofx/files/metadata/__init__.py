"""File metadata (tags, cover art, chapters, chunks), carried from any format to any other."""
