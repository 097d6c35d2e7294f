"""A main.py for a battery ESP32 that deep-sleeps between readings, with profile.json beside it.

The RTC's memory outlasts deep sleep and wears no flash. It holds 2 KB, and a power cut clears it.
"""

import machine

from ustepwatch import Calibrated, restore, save

MINUTES = 10  # between readings, as in the recording

sensor = machine.ADC(machine.Pin(34))
detector = Calibrated.from_profile("profile.json")
rtc = machine.RTC()
try:
    restore(detector, rtc.memory())  # type: ignore[attr-defined]
except ValueError:  # the first start
    pass
if detector.update(sensor.read_u16()):
    print("alarm:", detector.kind, "from", detector.before, "to", detector.after)  # or radio it
rtc.memory(save(detector))  # type: ignore[attr-defined]
machine.deepsleep(MINUTES * 60_000)
