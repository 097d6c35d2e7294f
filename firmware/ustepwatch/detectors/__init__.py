"""The paper's detectors. They know nothing of sensors, clocks or ports."""
