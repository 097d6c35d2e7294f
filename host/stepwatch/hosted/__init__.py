"""The firmware's application on this computer, as one more board: for topics and sensor files.

Home Assistant's sensors are a third source. A sensor's pace is from one reading a minute to one in
30. It may slow sixtyfold, up to 90 minutes, before its silence is death. `unknown` is a missed
reading, and a bridge that repeats a dead sensor's reading does not revive it. Readings outlast a
15-minute break in their source. A sensor that is left out keeps its limits and profile.
"""
