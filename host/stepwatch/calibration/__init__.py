"""From a quiet recording to the settings of a Calibrated detector. See docs/method.md.

`fit` is the recipe. It drops stuck stretches, and makes the spike filter as wide as the spikes
seen. It then runs the ladder and the range (see `stages`) over the recording, and the profile is
what they have learnt. Each limit also clears any peak that came in two periods.

A sensor is lively if a cycle, a wander or recurring steps outweigh its noise. The paper's detector
then gets limits from its own peaks. For a steady sensor:

- Steps that stand seven standard deviations out of the wander are reported and taken out.
- The detector runs on simulated Gaussian readings at a low threshold. That rate is carried to the
  target along the Gaussian tail.
- The noise of means of 1, 2, 4, ... readings is measured, much as an Allan deviation is.
- Margins are added for few samples and heavy tails (from Student's t), for skew, and for a coarse
  sensor. Once the target outruns the recording, more is added for unusual peaks and for wander.

The margins were chosen on generated noise and on the benchmarks' recordings. Evidence is not pooled
across channels: on SKAB that does no better than a lower threshold on each.
"""
