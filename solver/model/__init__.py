"""Plain frozen data: what a scenario says and what a result holds. Imports nothing else of ours."""
