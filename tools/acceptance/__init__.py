"""The acceptance run: the real commands, on one board after another."""
