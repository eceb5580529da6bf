"""The solver: arrays in, plans, prices and bounds out. Knows no file and no window."""
