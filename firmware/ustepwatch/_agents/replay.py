"""Run a detector over a file of readings, and print what it does for the host to compare.

It may meet any release of the firmware, so it uses only the public interface.
"""

import struct
import sys

import ustepwatch


def replay(path: str, name: str, options: "dict[str, object]", sample_every: int) -> None:
    bits = sum(1 + 0.5**place > 1 for place in range(60))
    print("runtime", bits, sys.implementation.name, sys.platform)
    detector = getattr(ustepwatch, name)(**options)
    row = 0
    fault = None
    settling = 0  # the row of the alarm whose levels may still move
    levels = None
    beyond = False
    with open(path, "rb") as file:
        while True:
            # Readings travel as packed bytes, since their decimal text may not round-trip.
            block = file.read(240)
            if not block:
                break
            for x in struct.unpack("<%dd" % (len(block) // 8), block):
                row += 1
                if detector.update(x):
                    if levels:
                        print("levels", *levels)
                    settling = row if name in ("Calibrated", "Limit") else 0
                    print("alarm", row, detector.change, detector.shift, detector.score())
                elif row % sample_every == 0:
                    print("score", row, detector.score())
                if settling:
                    levels = settling, detector.kind, detector.before, detector.after
                    settling = 0 if getattr(detector, "settled", True) else settling
                if beyond and not detector.beyond:
                    print("cleared", row)
                beyond = getattr(detector, "beyond", False)
                if getattr(detector, "fault", None) != fault:
                    fault = detector.fault
                    print("fault", row, fault)
    if levels:
        print("levels", *levels)
    print("end", detector.t, detector.skipped)
