"""The application: sampling at a steady rate, and the link to the host."""
