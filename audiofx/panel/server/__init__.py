"""The web server: access control, the routes and sockets, and the page's commands and uploads."""
