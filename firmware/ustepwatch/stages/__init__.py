"""The stages that make a real sensor fit for the paper's detectors, and their pipeline."""
