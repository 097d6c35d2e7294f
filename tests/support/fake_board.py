"""Stands in for a board's clock and serial port, around the real App. Runs on MicroPython."""

import sys


class Clock:
    """Milliseconds that wrap at 2**30, as a board's do, and pass only when slept."""

    def __init__(self):
        self.elapsed = 0
        self.timer = None  # what a millisecond timer calls

    def ticks_ms(self):
        return (self.elapsed - 5000) & 0x3FFFFFFF

    def ticks_add(self, ticks, delta):
        return (ticks + delta) & 0x3FFFFFFF

    def ticks_diff(self, later, earlier):
        return ((later - earlier + 0x20000000) & 0x3FFFFFFF) - 0x20000000

    def ticks_us(self):
        return (self.elapsed - 5000) * 1000 & 0x3FFFFFFF

    def sleep_ms(self, ms):
        for _ in range(ms if self.timer else 0):
            self.elapsed += 1
            self.timer(None)
        self.elapsed += 0 if self.timer else ms


class Writable:
    """In place of the real pipe, which fills up when the test is slow to read it."""

    def poll(self, _timeout):
        return True


class Cable:
    """Output that always polls as writable, as on an ESP32, and blocks for `block_ms`."""

    def __init__(self, app):
        self.block_ms = 0
        self.incoming = b""
        platform = app._board.platform
        platform._output = platform._input = platform._readable = self
        platform._writable = Writable()

    def write(self, line):
        clock.elapsed += self.block_ms
        if not self.block_ms:
            sys.stdout.buffer.write(line)

    def poll(self, _timeout):
        return self.incoming

    def read(self, _count):
        byte, self.incoming = self.incoming[:1], self.incoming[1:]
        return byte


def run(app, ms):
    end = clock.elapsed + ms
    while clock.elapsed < end:
        clock.sleep_ms(app.poll())


clock = sys.modules["time"] = Clock()
