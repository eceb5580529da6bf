"""What is worked out from a plan: its audit, reasons, indicators, sweeps and reports."""
