"""`detect` with no profile: list the changes of a finished log, for a person at a desk.

It calibrates on the log less its clear steps, and then looks back. It also lists where a calm
sensor leaps about, and a plug's starts and stops, but not moves under 2% of its range. It drops
rows that were filled with the last reading, though a sensor that sticks so often looks the same.
"""
