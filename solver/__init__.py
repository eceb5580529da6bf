"""Agent+ without its window."""
