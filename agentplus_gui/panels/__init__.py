"""The parts of the main window that edit the scenario and list its results."""
