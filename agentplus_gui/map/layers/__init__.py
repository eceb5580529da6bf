"""What the map can show. A layer is worked out off the window's thread, and does not change afterwards."""
