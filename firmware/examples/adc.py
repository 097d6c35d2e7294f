"""An analogue pin, averaged to steady it. For plain readings, `flash --adc 26` needs no file."""

from machine import ADC, Pin

adc = ADC(Pin(26))  # on a Pico. Take 34 on an ESP32, and 1 on an ESP32-S3 or C3
if hasattr(ADC, "ATTN_11DB"):  # an ESP32 otherwise measures only up to about 1 V
    adc.atten(ADC.ATTN_11DB)  # type: ignore[attr-defined]


def volts() -> float:
    return sum(adc.read_u16() for _ in range(16)) / 16 * 3.3 / 65535


CHANNELS = {"volts": volts}
