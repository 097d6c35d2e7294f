"""Find, open and close serial ports, and say what to do when that fails."""

import contextlib
import errno
import sys

import serial
from serial.tools.list_ports import comports

from stepwatch.errors import StepwatchError

# What pyserial raises for a cable that was pulled depends on the call.
if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    PORT_ERRORS = (OSError, termios.error)


def usb_ports() -> dict[str, str]:
    """Return the USB serial ports, each with a description."""
    return {port.device: port.description for port in sorted(comports()) if port.vid is not None}


def only_port() -> str:
    ports = usb_ports()
    if not ports:
        raise StepwatchError(
            "no board found: plug one in with a data cable (some only charge), or name it with "
            "--port. If it shows up as a drive, install MicroPython from micropython.org/download"
        )
    if len(ports) > 1:
        listed = ", ".join(f"{device} ({about})" for device, about in ports.items())
        raise StepwatchError(f"there are several boards: choose one with --port from {listed}")
    return next(iter(ports))


class PortFinder:
    """Follows a board to its new port name after it is plugged in again."""

    def __init__(self, port: str) -> None:
        self._port = port
        self._serial_number: str | None = None

    def current(self) -> str:
        ports = comports()
        numbers = [port.serial_number for port in ports]
        # Cheap adapters share one serial number, which then identifies nothing.
        unique = {p.serial_number: p.device for p in ports if numbers.count(p.serial_number) == 1}
        if self._serial_number is None:
            self._serial_number = next((n for n, d in unique.items() if d == self._port), None)
        elif self._serial_number not in numbers:
            raise _absent(self._port)  # whatever has its old name now is another board
        else:
            self._port = unique.get(self._serial_number, self._port)
        return self._port


def open_port(port: str) -> serial.Serial:
    """Open with DTR and RTS both set, as by default: that resets no board."""
    try:
        return serial.serial_for_url(port, 115200, timeout=0.1, write_timeout=1, exclusive=True)
    except (*PORT_ERRORS, ValueError) as error:
        raise _advice(port, error) from None


def close_port(connection: serial.Serial) -> None:
    with contextlib.suppress(*PORT_ERRORS):
        connection.rts = False  # first, since an ESP resets while RTS is set and DTR is not
    with contextlib.suppress(*PORT_ERRORS):
        connection.close()


def _absent(port: str) -> StepwatchError:
    return StepwatchError(f"there is no board at {port}: check the cable and the port's name")


def _advice(port: str, error: Exception) -> StepwatchError:
    number = getattr(error, "errno", None)
    # Windows reports a busy port as a lack of permission, and only in words.
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return StepwatchError(
            f"{port} is busy: close Thonny, a serial terminal or another stepwatch that has it open"
        )
    if number in (errno.EACCES, errno.EPERM):
        return StepwatchError(
            f"no permission to open {port}: run `sudo usermod -aG dialout $USER`, then log in again"
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return _absent(port)
    return StepwatchError(f"cannot open {port} as a serial port ({error}): check its name")
