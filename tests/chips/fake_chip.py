"""A chip's `sys`, `time`, `select`, `os`, `machine` and `network`, on MicroPython's unix port.

They behave as MicroPython's source has it, and time passes only when it is slept.
"""

import os as real_os
import sys as real_sys

TICK_US = 10_000
WORK_US = 100  # that a look at the cable takes
REMOVAL_US = 60_000
ADC2 = (0, 2, 4, 12, 13, 14, 15, 25, 26, 27)
CONNECTING, NO_NETWORK, HANDSHAKE_TIMEOUT = 1001, 201, 204
TRY_US = 12_000_000  # after which a handshake times out


class Panic(BaseException):
    pass


class Like:
    def __init__(self, real, **own):
        self._real = real
        for name, value in own.items():
            setattr(self, name, value)

    def __getattr__(self, name):
        return getattr(self._real, name)


class Clock:
    us = 0
    timer = None  # its callback, its period and when it is next due

    def ticks_ms(self):
        return self.us // 1000

    def ticks_us(self):
        return self.us

    def ticks_add(self, ticks, delta):
        return ticks + delta

    def ticks_diff(self, later, earlier):
        return later - earlier

    def sleep_ms(self, ms):
        self.spend(1000 * ms)

    def spend(self, us, is_stalled=False):
        end = self.us + us
        while self.timer and self.timer[2] <= end:
            self.us = self.timer[2]
            self.timer[2] += self.timer[1]
            if not is_stalled:
                self.timer[0](None)
        self.us = end
        if end > chip.stop_us:
            raise SystemExit


class Poll:
    def register(self, stream, _events):
        self.is_output = stream is real_sys.stdout

    def poll(self, ms):
        if self.is_output or chip.incoming:
            return [1]
        end = clock.us + (1000 * ms or WORK_US)
        if ms and chip.is_esp32:
            end += -end % TICK_US
        clock.spend(end - clock.us)
        return []


class Cable:
    def read(self, _count):
        byte, chip.incoming = chip.incoming[:1], chip.incoming[1:]
        return byte


class Pin:
    OUT = 1

    class board:
        pass

    def __init__(self, number, mode=0, value=0):
        self.number = number

    def __repr__(self):
        return f"Pin({self.number})"


class ADC:
    def __init__(self, pin):
        self.number = pin.number

    def read_u16(self):
        chip.reads.append(clock.us)
        is_lost = chip.is_esp32 and chip.is_radio_on and self.number in ADC2
        return 0 if is_lost else 30_000 + len(chip.reads) ** 2 % 101


class Timer:
    def __init__(self, number):
        if number == -1 and "C3" in chip.machine:
            raise Panic
        if number != -1 and not chip.is_esp32:
            raise ValueError("Timer doesn't exist")

    def init(self, freq, callback):
        period_us = round(1e6 / freq)
        clock.timer = [callback, period_us, clock.us + period_us]


class Watchdog:
    def __init__(self, timeout):
        self.timeout_us, self.fed_us = 1000 * timeout, clock.us

    def feed(self):
        if clock.us - self.fed_us > self.timeout_us:
            raise Panic
        self.fed_us = clock.us


class Radio:
    asked = None
    retries = -1

    def __init__(self, _interface):
        pass

    def active(self, is_on):
        chip.is_radio_on = is_on

    def disconnect(self):
        Radio.asked = None

    def isconnected(self):
        return self.outcome() == "joined"

    def outcome(self):
        if not Radio.asked or clock.us < Radio.asked[0] + 2_000_000:
            return None
        _, name, password, is_wpa3 = Radio.asked
        if name != chip.network:
            return "absent"
        if is_wpa3 not in (None, chip.is_wpa3):
            return chip.mismatch
        return "joined" if password == chip.password else "refused"


class Esp32Radio(Radio):
    SEC_WPA3 = 6  # for an access point only

    def config(self, reconnects):
        Radio.retries = reconnects

    def connect(self, name, password):
        if Radio.asked:
            raise OSError("Wifi Internal Error")
        Radio.asked = clock.us, name, password, None

    def status(self):
        if self.outcome() == "absent":
            return NO_NETWORK
        has_given_up = 0 <= Radio.retries < (clock.us - Radio.asked[0]) // TRY_US
        return HANDSHAKE_TIMEOUT if has_given_up else CONNECTING


class PicoRadio(Radio):
    SEC_WPA3 = 0x01000004

    def connect(self, name, password, security=-1):
        Radio.asked = clock.us, name, password, security == 0x01000004

    def status(self):
        return {"absent": -2, "refused": -3}.get(self.outcome(), 1)


class Chip:
    incoming = b""
    stop_us = 1 << 60
    is_radio_on = is_wpa3 = False
    network, password = "home", "password"
    mismatch = None  # what a Pico W makes of a network with the other security

    def become(self, platform, machine):
        self.machine, self.is_esp32, self.reads = machine, platform == "esp32", []
        implementation = Like(real_sys.implementation, _machine=machine)
        stdin = Like(None, buffer=Cable())
        radio = {"WLAN": PicoRadio}
        if self.is_esp32:
            radio = {"WLAN": Esp32Radio, "STAT_NO_AP_FOUND": NO_NETWORK, "STAT_WRONG_PASSWORD": 202}
        hardware = {"Pin": Pin, "ADC": ADC, "Timer": Timer, "WDT": Watchdog}
        fakes = {
            "sys": Like(real_sys, platform=platform, implementation=implementation, stdin=stdin),
            "time": clock,
            "select": Like(None, poll=Poll, POLLIN=1, POLLOUT=4),
            "os": Like(real_os, remove=self.remove),
            "machine": Like(None, unique_id=lambda: b"a", reset=self.reset, **hardware),
            "network": Like(None, STA_IF=0, **radio),
            "socket": Like(None),  # so a call fails at once
        }
        real_sys.modules.update(fakes)

    def remove(self, path):
        real_os.remove(path)
        clock.spend(REMOVAL_US, is_stalled=True)

    def reset(self):
        print("reset at", clock.us // 1_000_000)
        raise SystemExit

    def run(self, program, seconds):
        self.stop_us = clock.us + seconds * 1_000_000
        try:
            program()
        except SystemExit:
            self.stop_us = Chip.stop_us


clock, chip = Clock(), Chip()
