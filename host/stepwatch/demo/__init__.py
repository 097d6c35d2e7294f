"""Demonstrations on simulated boards."""
