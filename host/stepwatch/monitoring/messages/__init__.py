"""Telling people and their programs: notifications, commands and the dead-man ping.

A message waits 3 seconds for its alarm's readings. A service that is too busy (429) is left alone
for 5 minutes. A message that is refused, or not answered in time, is tried again after 1 and 10
more minutes, while later ones go on. Events from before the first `--notify` are not sent.
"""
