"""The panels that answer a planner's questions: how many, at what price, how well, and why not."""
