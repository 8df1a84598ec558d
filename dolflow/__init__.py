"""Reliability of lumber under sustained load, averaged over duration-of-load models.

The names in `__all__` are the public API. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dolflow.errors import InputError, RunError
from dolflow.version import __version__

if TYPE_CHECKING:
    from dolflow.api import design, report, run, status
    from dolflow.calibrating import calibrate
    from dolflow.calibration.api import simulate, template
    from dolflow.histories import Histories
    from dolflow.loads.base import Load, Noise
    from dolflow.models.base import DamageModel
    from dolflow.models.prior import Prior
    from dolflow.planning.api import plan

__all__ = [
    "DamageModel",
    "Histories",
    "InputError",
    "Load",
    "Noise",
    "Prior",
    "RunError",
    "__version__",
    "calibrate",
    "design",
    "plan",
    "report",
    "run",
    "simulate",
    "status",
    "template",
]

# Imported on first use, so that `dolflow --help` is quick.
_HOMES = {
    "api": ("design", "report", "run", "status"),
    "calibrating": ("calibrate",),
    "calibration.api": ("simulate", "template"),
    "histories": ("Histories",),
    "loads.base": ("Load", "Noise"),
    "models.base": ("DamageModel",),
    "models.prior": ("Prior",),
    "planning.api": ("plan",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"dolflow.{home}"), name)
    raise AttributeError(f"module 'dolflow' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
