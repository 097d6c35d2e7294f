"""The mirror of the firmware's stages, under the same names. Each takes a chunk at a time."""
