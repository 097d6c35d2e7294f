"""The host's end of the link to a board.

docs/formats.md gives its lines. These are the fields that need more than their names:

- beat: `profile` is a hash, and `setup` the CRC-32 of the setup file, or `none`. `trial` is there
  while that may still be undone. `block` counts the samples that a timer takes together, `late`
  those missed, and `carried` the `lost` events from before this start. `unsaved` is 1 if events are
  not being saved, plus 2 if the last start ended so. `wifi` is `joining`, `calling`, `up`, or what
  fails.
- A hosted board's lines may be longer. It is `planned` unless this start follows a failure, and
  `away` while its source is lost.
- level: `step` is the smallest that is seen, and `sure` that at the worst hour. `low` and `high`
  are alarms if held for an hour.
- data: `packed` is rows of unsigned little-endian 16-bit readings in base64. The sequence is the
  last row's.
- trace: `every` is the seconds between points, and `ago` from the last to the alarm. `points` is in
  hex, a byte each from `low` (0) to `high` (254), or 255 for none. They are readings, or if `of` is
  `spread` or `counter` the moves between readings. An `angle` runs on past 360. With a `block` they
  are blocks' means, or for `spread` their standard deviations.
"""
