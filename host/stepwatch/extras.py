"""Optional dependencies."""

from importlib.util import find_spec

from stepwatch.errors import StepwatchError

_MODULES = {
    "plot": ["matplotlib"],
    "mqtt": ["paho"],
    "home-assistant": ["websockets"],
    "metrics": ["prometheus_client"],
    "web": ["flask", "cheroot", "matplotlib"],
    "notify": ["apprise", "matplotlib"],
}


def require(extra: str, purpose: str) -> None:
    if not all(map(find_spec, _MODULES[extra])):
        raise StepwatchError(
            f'{purpose} needs the "{extra}" extra: in a clone of stepwatch, run '
            f'pip install ".[{extra}]"'
        )
