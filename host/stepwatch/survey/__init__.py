"""`detect` with no profile: list the changes of a finished log, for a person at a desk."""
