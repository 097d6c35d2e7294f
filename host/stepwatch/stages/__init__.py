"""The mirror of the firmware's stages, under the same names. Each takes a chunk at a time.

Stages bring a real sensor close to the steady noise that the paper's proofs need. A profile's
settings say which of them run. Each has a file in firmware/ustepwatch/stages, which explains it.

    reading -> Guard -> feature -> finder -> MinStep -> Hold -> Range -> Levels

    finder:  Drift, Jitter -> the paper's detector -> Report     a step, at every reading
             Day -> Ladder, Learner                              a move, on the means of blocks
             Pace                                                a cycle that stops or races

A feature is what `--watch` chooses. Behind one, faults are judged on the readings, and spikes on
the feature. `Limit` is a pipeline of its own: Guard, and for a leak Total and Leak. After a gap the
paper's detector starts afresh, unless the level has moved further than it ordinarily could.

The ladder asks about moves. A block is one reading if they come a minute or more apart, and
otherwise a day has 1,000 to 4,000. A rung is one length of mean, and a period is a day, or a
thirtieth of the target if the rate is unknown. With n periods to a false alarm, and k behind a
rung,

    limit = typical peak * (1 + 0.47 log n) * (1 + 1.5 / k)

The first factor is how Gumbel's distribution of peaks grows (rung 0 has 0.36), and the second is
caution. A period with an alarm teaches nothing, unless over a quarter of recent ones had one.

The range asks about stays, on means of about two minutes. For each length of time its records are
the highest level stayed above, the lowest stayed below, and the smallest swing. With the age in
days, and each bracket at most 6, a stay is an alarm once it lies wholly past a record by

    margin = 0.7 * (1 + 7 / age) * max(high - low, 0) + 0.7 * (1 + 2 / age) * swing

The first 0.7 is for one false alarm a month, and gains 0.15 for a target e times rarer. For on and
off, an alarm is 2 * (1 + 4 / spells) times that state's longest spell.

SelfCalibrating is the same pipeline with no head start, and looks for no cycle. It takes rough
peaks from its first readings, less their large leaps.
"""
