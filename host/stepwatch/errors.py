"""The one kind of error that users are expected to meet."""


class StepwatchError(ValueError):
    """Bad input or a bad environment. The message names the cause and the cure."""


class TooLittleError(StepwatchError):
    """A recording is too short or too still to calibrate on."""


class DiskFullError(StepwatchError):
    """There is no room to write. A monitor watches on, and tries again."""
