"""Checking, building, restoring and swapping: loaded when needed, and unloaded again."""
