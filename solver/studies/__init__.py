"""Work that spans many runs: sweeps, and runs that are kept."""
