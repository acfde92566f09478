"""The sdmtd command."""
