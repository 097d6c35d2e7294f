"""The firmware's detectors, written again for whole arrays. Only parameter checks are shared.

Dyadic keeps exact lags up to H, the largest power of two within `history`. Once n passes 4H it
adds, for each size B = H, 2H, 4H, ..., the split at the last but one multiple of B before n. With
`history` >= n / 2 it is Algorithm 3 exactly. The paper's false-alarm bounds cover any subset of
splits.

Exact keeps 32 edges on each side of its hull, which noise rarely fills but a smooth curve does. It
then drops the vertex whose neighbouring runs differ least.

On a board, few readings need any split tested. The screens that show this change no alarm, and the
firmware's screened.py, windowed.py and burst.py explain them. Just after an alarm or a restore
there is no screen, so those updates are slower.

Most boards have 24-bit floats, in which a plain running sum soon raises false alarms. So the
firmware sums distances from a level that it moves to the mean from time to time, keeps running sums
within one block, and stores older ones in pieces of like size. A reading beyond 1e30 counts as
1e30. Past 2**30 readings, a 32-bit board needs long integers, which every mainstream port has.
"""
