"""What clicks on the map do. Every change that a tool makes is one undoable edit of the document."""
