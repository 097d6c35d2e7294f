"""What differs between chips. A board looks up its family here, and the host its very chip."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Chip:
    """One of which nothing is known. A family says only how it differs from that."""

    platforms: "Sequence[str]" = ()  # as `sys.platform` has them
    tick_ms = 10  # `poll` may oversleep by up to this
    has_timer = False  # that is fit for fast reading
    has_pio = False  # which is then that timer
    has_small_uart = False  # a write that waits for room in it holds up the timer
    has_drive = False  # its files may be mounted by the computer too
    is_simulated = False
    hidden_refusals: "Sequence[int]" = ()  # statuses of a wrong password, unseen while it retries

    def __init__(
        self,
        name: str = "board",
        pattern: str = "",
        analogue: "Sequence[int]" = (),
        lost_to_wifi: "Sequence[int]" = (),
        of_radio: "Sequence[int]" = (),
        no_outputs: "Sequence[int]" = (),
    ) -> None:
        self.name = name
        self.pattern = pattern  # that is found in `sys.implementation._machine`
        self.analogue = analogue  # pins that can always be read; empty if they are not known
        self.lost_to_wifi = lost_to_wifi  # further ones, which give 0 or an error with Wi-Fi on
        self.of_radio = of_radio  # pins that are wired to it
        self.no_outputs = no_outputs  # inputs only, or those of the cable and the flash memory


class _Rp2(Chip):
    platforms = ("rp2",)
    tick_ms = 0
    has_timer = has_pio = True


class _Esp32(Chip):
    platforms = ("esp32",)
    has_timer = has_small_uart = True
    hidden_refusals = (15, 204)  # the handshake has timed out


class _Pyboard(Chip):
    platforms = ("pyboard",)
    tick_ms = 0
    has_drive = True


class _Unix(Chip):
    platforms = ("linux", "darwin")
    tick_ms = 0
    has_timer = is_simulated = True


FAMILIES = (_Rp2, _Esp32, _Pyboard, _Unix)


def family(platform: str = sys.platform) -> "type[Chip]":
    for known in FAMILIES:
        if platform in known.platforms:
            return known
    return Chip


def models() -> "Sequence[Chip]":
    """Their pins are as MicroPython's machine_adc.c and its boards' definitions have them."""
    radio, adc2 = (23, 24, 25, 29), (0, 2, 4, 12, 13, 14, 15, 25, 26, 27)
    no_outputs = (1, 3, 6, 7, 8, 9, 10, 11, 34, 35, 36, 37, 38, 39)
    return (
        _Rp2("Pico W", "^Raspberry Pi Pico W with", range(26, 29), (), radio),
        _Rp2("Pico 2 W", "^Raspberry Pi Pico ?2 W with", range(26, 29), (), radio),
        _Rp2("Pico", "^Raspberry Pi Pico with", range(26, 30)),
        _Rp2("Pico 2", "^Raspberry Pi Pico ?2 with", range(26, 30)),
        _Esp32("ESP32", "with ESP32($|-PICO|-D2WD|-UNICORE)", range(32, 40), adc2, (), no_outputs),
        _Esp32("ESP32-S2", "with ESP32-?S2[^ ]*$", range(1, 11), range(11, 21), (), (46,)),
        _Esp32("ESP32-S3", "with ESP32-?S3[^ ]*$", range(1, 11), range(11, 21)),
        _Esp32("ESP32-C2", "with ESP32-?C2[^ ]*$", range(5)),
        _Esp32("ESP32-C3", "with ESP32-?C3[^ ]*$", range(5), (5,)),
        _Esp32("ESP32-C5", "with ESP32-?C5[^ ]*$", range(1, 7)),
        _Esp32("ESP32-C6", "with ESP32-?C6[^ ]*$", range(7)),
        Chip("ESP8266", "with ESP8266$", (0,)),
    )
