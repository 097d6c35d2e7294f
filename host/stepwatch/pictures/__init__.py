"""Plots and the calibration report. These modules import matplotlib."""
