"""A TMP102 thermometer on I2C, with SDA on pin 4 and SCL on pin 5."""

from struct import unpack

from machine import I2C, Pin

bus = I2C(0, sda=Pin(4), scl=Pin(5))


def celsius() -> float:
    # If the sensor does not answer, the OSError becomes a fault event.
    return unpack(">h", bus.readfrom_mem(0x48, 0, 2))[0] / 256


CHANNELS = {"temp": celsius}
UNITS = {"temp": "°C"}
