"""`python -m agentplus_gui` is the same as `agentplus-gui`."""

import sys

from agentplus_gui.app import main

if __name__ == "__main__":
    sys.exit(main())
