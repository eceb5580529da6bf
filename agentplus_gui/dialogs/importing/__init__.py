"""The import dialog: files and choices on the left, and what they would give on the right."""
