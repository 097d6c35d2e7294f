"""The paper's Algorithms 1 to 4, literally and slowly. X[l - 1] is the paper's X_l."""

from math import fsum, log, sqrt


def cusum(X, e, s, t):
    """Definition 2; with e = 0, Definition 1."""
    return abs(
        sqrt((t - s) / ((s - e) * (t - e))) * fsum(X[e:s])
        - sqrt((s - e) / ((t - s) * (t - e))) * fsum(X[s:t])
    )


# Each algorithm gives the (e, s) that it tests at time t, having last restarted at time e.


def algorithm_1(e, t):
    return [(e, s) for s in range(e + 1, t)]


def algorithm_2(gamma):
    return lambda e, t: [(max(t - gamma, e), s) for s in range(max(t - gamma + 1, e + 1), t)]


def algorithm_3(e, t):
    J = (t - e).bit_length() - 1
    return [(e, t - 2 ** (j - 1)) for j in range(1, J + 1)]


def fixed_lag(h):
    return lambda e, t: [(e, t - h)] if t - e > h else []


def algorithm_3_with_checkpoints(history):
    """Not the paper's: the splits that stepwatch.detectors describes for Dyadic."""
    block = 2 ** (history.bit_length() - 1)

    def splits(e, t):
        found = [(e, s) for _, s in algorithm_3(e, t) if t - s <= block]
        size = block
        while t - e > max(4 * block, 2 * size):
            found.append((e, e + ((t - e - 1) // size - 1) * size))
            size *= 2
        return found

    return splits


def threshold_rule(sigma, alpha=0.05, window=None, arl=None, threshold=None, lifetime=False, **_):
    if threshold is not None:
        return lambda e, t: threshold * sigma
    if arl is not None:
        return lambda e, t: sqrt(6) * sigma * sqrt(log(2 ** (1 / 3) * (arl + 1)))
    if lifetime:
        return lambda e, t: 4 * sigma * sqrt(log(t / alpha))
    if window is not None:
        return lambda e, t: sqrt(2) * sigma * sqrt(log(2 * window**2 / alpha))
    return lambda e, t: 2**1.5 * sigma * sqrt(log((t - e) / alpha))


def algorithm_4(X, splits, b):
    """Return the alarms as (t, s, shift), and every reading's largest D / b."""
    alarms, scores = [], []
    e = 0
    for t in range(1, len(X) + 1):
        tested = [(cusum(X, start, s, t), start, s) for start, s in splits(e, t)]
        D, start, s = max(tested, default=(0, 0, 0))
        scores.append(D / b(e, t))
        if b(e, t) < D:
            alarms.append((t, s, fsum(X[s:t]) / (t - s) - fsum(X[start:s]) / (s - start)))
            e = t
    return alarms, scores
