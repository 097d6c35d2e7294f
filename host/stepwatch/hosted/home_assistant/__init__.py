"""Home Assistant's sensors, as a source for the hosted board."""
