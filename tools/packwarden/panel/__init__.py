"""The control panel: a feed from the pack, a small web server, and one page."""
