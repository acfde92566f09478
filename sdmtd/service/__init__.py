"""The daemon: its routes, its inbox, and what systemd is told."""
