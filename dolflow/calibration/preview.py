"""What a calibration would do, without doing it."""

from typing import TYPE_CHECKING

from dolflow.calibration.dataset import as_dataset
from dolflow.calibration.prepared import Prepared
from dolflow.models.base import DamageModel
from dolflow.models.extras import extras_of

if TYPE_CHECKING:
    import xarray as xr

# Roughly the timings in docs/calibration.md.
_START = 5.0  # seconds
_PER_SQUARED_PARAMETER = 0.12  # core-seconds, for a few pieces
_DOUBLING_PIECES = 2500
_QUICK = 0.2
_GENERAL, _FURTHER_EFFECTS = 30, 16  # times as long: from `fails` alone, and again with several effects


def _slowness(model: DamageModel) -> int:
    return 1 if extras_of(model).distribution else _GENERAL * (1 if model.effects == 1 else _FURTHER_EFFECTS)


def expected_seconds(prepared: Prepared, cores: int) -> float:
    """Rough, since chains run until they have mixed."""
    options, pieces = prepared.options, len(prepared.trials.distinct()[0])
    sizes = [
        [len(form.coordinates) ** 2 * _slowness(form.model) for form in forms] for forms in prepared.forms.values()
    ]
    work = sum(max(own) + sum(own) / 4 * (len(own) > 1) for own in sizes) * (1 + pieces / _DOUBLING_PIECES)
    work *= _PER_SQUARED_PARAMETER * options.chains / 4 * (_QUICK if options.quick else 1)
    return _START + work / min(cores, options.chains * len(sizes))


def expected_time(prepared: Prepared, cores: int) -> str:
    return time_in_words(expected_seconds(prepared, cores), ", ".join(prepared.forms), cores)


def time_in_words(seconds: float, work: str, cores: int) -> str:
    rough = f"{round(seconds, -1):.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
    return (
        f"Expected time: about {rough} for {work} on {cores} core{'s' * (cores > 1)}. "
        "It can be several times that if the chains mix slowly, and a first run also compiles."
    )


def preview(prepared: Prepared, cores: int) -> "xr.DataTree":
    import xarray as xr

    attrs = {
        "understood": prepared.understood,
        "warnings": prepared.warnings,
        "characteristic_strength": prepared.characteristic_strength,
        "expected_seconds": expected_seconds(prepared, cores),
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), "fit/tests": as_dataset(prepared.trials)})
