"""Running code on MicroPython: local, simulated, or over a serial port."""
