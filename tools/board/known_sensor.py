"""A sensor whose readings are known beforehand, so that a board needs nothing wired to it."""

LEVEL = 30000
STEP = 4000  # fifty times the noise
_MODULUS = 65537
_FACTOR = 3539  # a primitive root, whose products stay small ints


class KnownSensor:
    def __init__(self, step_at: int = 1 << 29) -> None:
        self._quiet_left = step_at
        self._state = 1

    def read(self) -> int:
        noise = 0
        for _ in range(3):
            self._state = self._state * _FACTOR % _MODULUS
            noise += self._state % 161 - 80
        self._quiet_left -= 1
        return LEVEL + noise + (STEP if self._quiet_left < 0 else 0)
