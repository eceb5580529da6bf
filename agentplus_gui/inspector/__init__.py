"""Everything about the one selected vehicle, trip, person, road or node."""
