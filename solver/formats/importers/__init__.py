"""Readers of other programs' networks, demand and fleets. Each says what it assumed and what it left out."""
