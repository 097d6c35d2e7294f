"""A main.py whose sensor steps up by 1, then 2, ... once a second, so each alarm is its own."""

from ustepwatch import App, Dyadic

samples = 0


def read() -> float:
    global samples
    samples += 1
    steps = samples // 10
    return steps * (steps + 1) / 2


App({"level": read}, {"level": Dyadic(0.01)}, rate_hz=10, traces=True).run()
