"""The map: what it draws, how it is navigated, and the tools that edit a scenario on it."""
