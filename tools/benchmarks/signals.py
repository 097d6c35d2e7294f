"""Kinds of quiet sensor. Each adds its noise to a mean given in its own standard deviations."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from stepwatch.arrays import Floats
from stepwatch.stages.filters import smooth

Sensor = Callable[[Generator, Floats], Floats]


def gaussian(rng: Generator, mean: Floats) -> Floats:
    return mean + rng.standard_normal(len(mean))


def autoregressive(rng: Generator, mean: Floats) -> Floats:
    return mean + smooth(rng.standard_normal(len(mean)) * 19**0.5, 0.1, rng.standard_normal())[1:]


def moving_average(rng: Generator, mean: Floats) -> Floats:
    return mean + np.convolve(rng.standard_normal(len(mean) + 9), np.ones(10) / 10**0.5, "valid")


def student(rng: Generator, mean: Floats) -> Floats:
    return mean + rng.standard_t(3, len(mean)) / 3**0.5


def spiky(rng: Generator, mean: Floats) -> Floats:
    return gaussian(rng, mean) + rng.choice([-20.0, 0, 20], len(mean), p=[0.005, 0.99, 0.005])


def quantised(rng: Generator, mean: Floats) -> Floats:
    return np.round(0.3 * gaussian(rng, mean))


def random_walk(rng: Generator, mean: Floats, stride: float = 0.02) -> Floats:
    return gaussian(rng, mean) + stride * rng.standard_normal(len(mean)).cumsum()


def lopsided(rng: Generator, mean: Floats) -> Floats:
    return mean + rng.exponential(size=len(mean))


def flicker(rng: Generator, mean: Floats) -> Floats:
    """Equal power in each octave, and a standard deviation of about 1 over 20,000 readings."""
    spectrum = np.fft.rfft(rng.standard_normal(len(mean)))
    spectrum[1:] /= np.sqrt(20 * np.fft.rfftfreq(len(mean))[1:])
    return mean + np.fft.irfft(spectrum, len(mean))


SENSORS: dict[str, Sensor] = {
    "Gaussian": gaussian,
    "AR(1) at 0.9": autoregressive,
    "10-point moving average": moving_average,
    "Student t, 3 degrees of freedom": student,
    "1% spikes of 20σ": spiky,
    "noise of 0.3 quantiser steps": quantised,
    "white plus a random walk of 0.02σ a reading": random_walk,
}
FURTHER: dict[str, Sensor] = {"exponential (skewed)": lopsided, "1/f": flicker}


def step(before: int, after: int, shift: float) -> Floats:
    return np.repeat([0.0, shift], [before, after])
