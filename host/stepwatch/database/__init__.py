"""The monitor's database: events, verdicts, history and what is known of each board."""
