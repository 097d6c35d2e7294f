"""The monitor's page. It needs the "web" extra."""
