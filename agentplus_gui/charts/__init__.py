"""Charts of a result, tied to the selection."""
