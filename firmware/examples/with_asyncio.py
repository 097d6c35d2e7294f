"""A main.py of your own, which runs what was flashed beside other tasks."""

import asyncio

from machine import Pin

from ustepwatch import flashed_app


async def blink(led: Pin) -> None:
    while True:
        led.value(not led.value())
        await asyncio.sleep(1)


async def main() -> None:
    app = flashed_app()
    app.on_alarm = lambda channel, detector: print(channel, "moved by", detector.shift)
    await asyncio.gather(app.run_async(), blink(Pin(2, Pin.OUT)))


asyncio.run(main())
