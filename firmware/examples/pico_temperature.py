"""The temperature sensor inside a Raspberry Pi Pico. It needs no wiring."""

from machine import ADC

adc = ADC(ADC.CORE_TEMP)


def celsius() -> float:
    volts = adc.read_u16() * 3.3 / 65535
    return 27 - (volts - 0.706) / 0.001721  # from the RP2040's datasheet


CHANNELS = {"temp": celsius}
UNITS = {"temp": "°C"}
