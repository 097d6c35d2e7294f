"""From a quiet recording to the settings of a Calibrated detector. See docs/method.md."""
