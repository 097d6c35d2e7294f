"""A main.py for a battery ESP32 that deep-sleeps between readings, with profile.json beside it.

The RTC's memory outlasts deep sleep and wears no flash. It holds 2 KB, and a power cut clears it.
"""

import machine

from ustepwatch import Calibrated, restore, save

MINUTES = 10  # between readings, as in the recording

# The scale on which `flash --adc` records. Up to MicroPython 1.25 the default ends near 1 V.
sensor = machine.ADC(machine.Pin(34))
sensor.atten(sensor.ATTN_11DB)  # type: ignore[attr-defined]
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
