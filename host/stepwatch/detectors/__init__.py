"""The firmware's detectors, written again for whole arrays. Only parameter checks are shared."""
