"""The host's speed, beside river's and gridcp's."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import gridcp
import numpy as np
from gridcp.scores import CUSUM
from river.drift import PageHinkley

from benchmarks.board import room, room_settings
from stepwatch import Calibrated, Dyadic
from stepwatch.calibration.target import choose_target
from stepwatch.calibration.threshold import pilot_arl, simulated_threshold

_DETECT = """
import sys
from stepwatch.cli import main
main(["detect", sys.argv[1], "--sigma", "1"])
# Linux only. getrusage would count the memory of the process that started this one.
print(int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) // 1024)
"""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def replay() -> None:
    quiet = np.random.default_rng(0).standard_normal(10_000_000)
    stepping = quiet + 5 * (np.arange(len(quiet)) // 1000 % 2)

    def river(readings: list[float]) -> None:
        update = PageHinkley().update
        for x in readings:
            update(x)

    print("\nReplay, in nanoseconds a reading")
    for name, readings in (("quiet", quiet), ("an alarm every 1,000", stepping)):
        theirs = seconds(partial(river, readings[:1_000_000].tolist())) * 1000
        ours = [
            seconds(partial(lambda part: Dyadic(1).process(part), readings[:length])) * 1e9 / length
            for length in (1_000_000, 10_000_000)
        ]
        print(
            f"{name}: Dyadic {ours[0]:.0f} at 10^6 readings and {ours[1]:.0f} at 10^7, "
            f"river PageHinkley {theirs:.0f}, ratio {theirs / ours[0]:.1f}"
        )
    settings, life = room_settings(), room(1_000_000)
    theirs = seconds(partial(river, life.tolist())) * 1000
    staged = seconds(lambda: Calibrated(**settings).process(life)) * 1000
    print(f"a room's profile: {staged:.0f}, river {theirs:.0f}, ratio {theirs / staged:.1f}")


def simulation() -> None:
    target = choose_target(alpha=0.05, horizon=1000)
    assert target

    def ours() -> None:
        pilot_arl.cache_clear()
        simulated_threshold(target.arl, "dyadic", 0, 0)

    def theirs(paths: int) -> None:
        gridcp.calibrate_threshold_false_alarm(
            CUSUM(),
            false_alarm_probability=0.05,
            n_paths=paths,
            stream_len=1000,
            pre_sampler=lambda rng: rng.standard_normal(),
            parallel=False,
        )

    theirs(2)  # so that numba has compiled
    mine, other = seconds(ours), seconds(partial(theirs, 500), 1)
    print("\nA threshold for 5% in 1,000 readings, from 500,000 simulated ones, on one core")
    print(f"stepwatch {mine:.3f} s, gridcp {other:.1f} s, ratio {other / mine:.0f}")


def commands() -> None:
    run = partial(subprocess.run, check=True, capture_output=True, text=True)
    print(
        f"\n--help: {seconds(partial(run, [sys.executable, '-m', 'stepwatch', '--help']), 5):.2f} s"
    )
    rng = np.random.default_rng(0)
    with TemporaryDirectory() as folder, open(log := Path(folder, "log.csv"), "w") as file:
        file.write("time,value\n")
        for millions in range(1, 11):
            times = np.arange((millions - 1) * 10**6, millions * 10**6).astype("datetime64[s]")
            rows = zip(times.astype(str).tolist(), rng.standard_normal(10**6).tolist(), strict=True)
            file.write("".join(f"{moment},{x:.3f}\n" for moment, x in rows))
            file.flush()
            if millions in (1, 10):
                start = time.perf_counter()
                peak = run([sys.executable, "-c", _DETECT, log]).stdout.split()[-1]
                took = time.perf_counter() - start
                print(f"detect, {millions} million CSV rows: {took:.1f} s, {peak} MB")


def calibrating() -> None:
    """Half of the channels are steady, and half swing with the day."""
    noise = np.random.default_rng(0).standard_normal((86_400, 16))
    noise[:, 8:] = room(86_400)[:, None] + 0.01 * noise[:, 8:]
    with TemporaryDirectory() as folder:
        names = ",".join(f"sensor{number}" for number in range(16))
        np.savetxt(Path(folder, "log.csv"), noise, "%.3f", ",", header=names, comments="")
        command = [sys.executable, "-m", "stepwatch", "calibrate", "log.csv", "--rate", "1"]
        run = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True)
        print(f"calibrate, a day of 16 channels at 1 Hz: {seconds(run, 1):.1f} s")


def main() -> None:
    replay()
    simulation()
    commands()
    calibrating()
