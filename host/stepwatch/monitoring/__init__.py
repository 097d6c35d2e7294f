"""Receiving, storing and passing on the events of running boards."""
