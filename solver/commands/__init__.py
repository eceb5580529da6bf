"""One module for each command of `agentplus`. Each has `add_parser`, and imports what is heavy only when it runs."""
