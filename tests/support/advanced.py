def advance(detector, count, level, sigma):
    """Put a new detector where `count` steady readings would have. Runs on MicroPython too."""
    block = len(detector._sums)
    for _ in range(2 * block):
        detector.update(level)
    detector.t = count
    detector._count = count = count - detector._index
    if hasattr(detector, "_spans"):
        at = 1
        while block << at < count:
            detector._spans[at] = sigma * (-1) ** at * (block << at) ** 0.5
            at += 1
        detector._total = sum(detector._spans)
    if hasattr(detector, "_lower"):
        detector._lower.lengths[0] = detector._upper.lengths[0] = count
    return detector
