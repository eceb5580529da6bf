"""The Agent+ window."""
