"""Programs that the host runs on a MicroPython. They are never installed on a board."""
