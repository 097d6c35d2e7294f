"""Plots and the calibration report. All but `saving` import matplotlib."""
