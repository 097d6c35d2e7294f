"""A DS18B20 on pin 22, with 4.7 kilohms from there to 3.3 V.

Flash it at 1 Hz or slower, with `--missing 85 --missing -127`.
"""

from ds18x20 import DS18X20
from machine import Pin
from onewire import OneWire

bus = DS18X20(OneWire(Pin(22)))


def celsius() -> float:
    probes = bus.scan()  # each time, so that one which is plugged in later works
    if not probes:
        raise OSError("no probe answers on pin 22")
    # A conversion takes 750 ms, so fetch the last one and start the next, and never wait.
    try:
        return bus.read_temp(probes[0])
    finally:
        bus.convert_temp()


CHANNELS = {"temp": celsius}
UNITS = {"temp": "°C"}
