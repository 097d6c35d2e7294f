"""What `stepwatch flash` asks of a board before it changes anything."""

import gc
import os
import sys

FOLDER = "_stepwatch"
LIBRARY = "lib/ustepwatch"
_LONGEST_MAIN = 4096  # bytes that are looked at
_LONGEST_SETUP = 16384
_CHUNK = 1024


def _read(path: str, most: int) -> "bytes | None":
    try:
        with open(path, "rb") as file:
            content = file.read(min(most, os.stat(path)[6]))
    except OSError:
        content = None
    return content


def _list(folder: str) -> "list[str]":
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _has(module: str) -> bool:
    try:
        __import__(module)
        return True
    except Exception:
        return False


def _pin_numbers() -> "dict[str, int]":
    """Return the number behind each of the board's own names, where a pin prints as `Pin(26)`."""
    try:
        pins = __import__("machine").Pin.board
    except (ImportError, AttributeError):
        return {}
    printed = ((name, repr(getattr(pins, name))) for name in dir(pins))
    numbers = ((name, text[4:].split(",")[0].rstrip(")")) for name, text in printed)
    return {name: int(number) for name, number in numbers if number.isdigit()}


def inspect() -> None:
    """Print what the host needs to know, and ask for the next start to have no watchdog."""
    setup = _read(FOLDER + "/setup.json", _LONGEST_SETUP)
    if setup and b'"watchdog": true' in setup:
        try:
            open(FOLDER + "/pause", "w").close()
        except OSError:
            pass
    facts = {
        "native": getattr(sys.implementation, "_mpy", 0) >> 8,
        "name": sys.implementation.name,
        "version": tuple(sys.implementation.version[:3]),
        "platform": sys.platform,
        "machine": getattr(sys.implementation, "_machine", ""),
        "pin_numbers": _pin_numbers(),
        "has_wifi": "wifi.json" in _list(FOLDER),
        "mpy": getattr(sys.implementation, "_mpy", 0) & 0xFF,
        "lacks": [module for module in ("json", "select", "machine") if not _has(module)],
        "has_watchdog": _has("machine") and hasattr(__import__("machine"), "WDT"),
        "main": _read("main.py", _LONGEST_MAIN),
        "setup": setup,
        "files": os.listdir(),
        "modules": _list(LIBRARY),
        "is_built_in": not _list(LIBRARY) and _has("ustepwatch._numbers"),
        "is_unsettled": "plan" in _list(FOLDER + "/old"),
    }
    print("facts", repr(facts))


def radio() -> None:
    """Print what a flash for Wi-Fi needs to know."""
    from binascii import hexlify

    import machine

    has_radio = _has("network") and hasattr(__import__("network"), "WLAN")
    facts = {
        "board": hexlify(machine.unique_id()).decode() if hasattr(machine, "unique_id") else "0",
        "can_call": has_radio and _has("socket") and _has("hashlib") and hasattr(os, "urandom"),
    }
    print("facts", repr(facts))


def _checksum(path: str) -> str:
    """Return "" if it cannot be told, so that the file is copied."""
    try:
        from binascii import hexlify
        from hashlib import sha256

        digest = sha256()
        with open(path, "rb") as file:
            while chunk := file.read(_CHUNK):
                digest.update(chunk)
        return hexlify(digest.digest()).decode()
    except (ImportError, OSError):
        return ""


def _is_pin(pin: "int | str", is_analogue: bool) -> bool:
    import machine

    try:
        found = machine.Pin(pin)
        if is_analogue:
            try:
                machine.ADC(found)
            except TypeError:  # an ESP8266's takes a number
                machine.ADC(pin)
        return True
    except (ValueError, TypeError, OSError):
        return False


def survey(paths: "list[str]", pins: "list[tuple[int | str, bool]]") -> None:
    """Print the files' checksums, the pins that will not do, and how much room there is."""
    gc.collect()
    _, block_bytes, _, free_blocks = os.statvfs(".")[:4]
    facts = {
        "heap_bytes": gc.mem_free() + gc.mem_alloc(),
        "free_bytes": block_bytes * free_blocks,
        "checksums": [_checksum(path) for path in paths],
        "bad_pins": [pin for pin in pins if not _is_pin(*pin)],
    }
    print("facts", repr(facts))
