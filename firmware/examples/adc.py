"""An analogue pin, averaged to steady it. For plain readings, `flash --adc 26` needs no file."""

from machine import ADC, Pin

adc = ADC(Pin(26))


def volts() -> float:
    return sum(adc.read_u16() for _ in range(16)) / 16 * 3.3 / 65535


CHANNELS = {"volts": volts}
