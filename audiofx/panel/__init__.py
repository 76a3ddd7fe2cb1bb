"""The browser panel: a local web page, and the server behind it. None of it is public API."""
