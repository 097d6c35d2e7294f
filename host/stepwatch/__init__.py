"""Online change detection for sensor boards: the host's side.

The names in `__all__` are the public interface; every submodule is internal. They load on first
use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ustepwatch import __version__ as __version__

if TYPE_CHECKING:
    from stepwatch.boards.simulated import SimulatedBoard as SimulatedBoard
    from stepwatch.database.boards import status as status
    from stepwatch.database.store import stored_events as stored_events
    from stepwatch.database.verdicts import judge as judge
    from stepwatch.database.verdicts import mute as mute
    from stepwatch.database.verdicts import stored_trace as stored_trace
    from stepwatch.detectors.dyadic import Dyadic as Dyadic
    from stepwatch.detectors.exact import Exact as Exact
    from stepwatch.detectors.fixed_lag import FixedLag as FixedLag
    from stepwatch.detectors.mirror import Alarm as Alarm
    from stepwatch.detectors.windowed import Windowed as Windowed
    from stepwatch.errors import StepwatchError as StepwatchError
    from stepwatch.logs import read_log as read_log
    from stepwatch.monitoring.monitor import Monitor as Monitor
    from stepwatch.pictures.saving import save_plot as save_plot
    from stepwatch.pictures.saving import save_report as save_report
    from stepwatch.pictures.saving_stored import save_alarm_plot as save_alarm_plot
    from stepwatch.pictures.saving_stored import save_history_plot as save_history_plot
    from stepwatch.profile import load_profile as load_profile
    from stepwatch.profile import save_profile as save_profile
    from stepwatch.river_adapter import DriftDetector as DriftDetector
    from stepwatch.stages.calibrated import Calibrated as Calibrated
    from stepwatch.stages.limit import Limit as Limit
    from stepwatch.workflows.calibrate import calibrate as calibrate
    from stepwatch.workflows.check import check as check
    from stepwatch.workflows.detect import detect as detect
    from stepwatch.workflows.flash import flash as flash
    from stepwatch.workflows.plan import plan as plan
    from stepwatch.workflows.recalibrate import recalibrate as recalibrate
    from stepwatch.workflows.record import record as record

_MODULES = {
    "Alarm": "detectors.mirror",
    "Calibrated": "stages.calibrated",
    "DriftDetector": "river_adapter",
    "Dyadic": "detectors.dyadic",
    "Exact": "detectors.exact",
    "FixedLag": "detectors.fixed_lag",
    "Limit": "stages.limit",
    "Monitor": "monitoring.monitor",
    "SimulatedBoard": "boards.simulated",
    "StepwatchError": "errors",
    "Windowed": "detectors.windowed",
    "calibrate": "workflows.calibrate",
    "check": "workflows.check",
    "detect": "workflows.detect",
    "flash": "workflows.flash",
    "judge": "database.verdicts",
    "load_profile": "profile",
    "mute": "database.verdicts",
    "plan": "workflows.plan",
    "read_log": "logs",
    "recalibrate": "workflows.recalibrate",
    "record": "workflows.record",
    "save_alarm_plot": "pictures.saving_stored",
    "save_history_plot": "pictures.saving_stored",
    "save_plot": "pictures.saving",
    "save_profile": "profile",
    "save_report": "pictures.saving",
    "status": "database.boards",
    "stored_events": "database.store",
    "stored_trace": "database.verdicts",
}

if not TYPE_CHECKING:  # hidden, so that type checkers still catch a misspelt name
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'stepwatch' has no attribute {name!r}")
        return getattr(import_module(f"stepwatch.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(_MODULES)
