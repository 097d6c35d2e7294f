"""Watch a channel against its companions. All but `clean_mean` runs on blocks, on the host too."""
