"""A DS18B20 on pin 22, at 1 Hz or slower. Flash it with `--missing 85 --missing -127`."""

from ds18x20 import DS18X20
from machine import Pin
from onewire import OneWire

bus = DS18X20(OneWire(Pin(22)))
probe = bus.scan()[0]


def celsius() -> float:
    # A conversion takes 750 ms, so fetch the last one and start the next, and never wait.
    try:
        return bus.read_temp(probe)
    finally:
        bus.convert_temp()


CHANNELS = {"temp": celsius}
UNITS = {"temp": "°C"}
