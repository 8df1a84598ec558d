"""Carrying out a checked plan."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import xarray as xr
from distributed import Client

from dolflow.calibration import curves, folder, outputs, weights
from dolflow.calibration.prepared import Prepared
from dolflow.calibration.result import Result, calibrate_model
from dolflow.calibration.sampling.checkpoint import Checkpoint
from dolflow.calibration.sampling.jobs import complete

_log = logging.getLogger(__name__)

_WORDING = ("experiment", "understood", "warnings", "note")


def decisive(prepared: Prepared) -> dict[str, object]:
    """The plan without its wording and the names of its files, which may change before a calibration resumes."""
    fields = vars(prepared) | {"options": replace(prepared.options, note="", priors=None)}  # the forms hold the priors
    fields |= {
        "forms": prepared.forms | prepared.fingerprints,
        "code": None,
    }  # a user's class never pickles alike twice
    return {name: value for name, value in fields.items() if name not in _WORDING}


def execute(prepared: Prepared, out: Path, client: Client) -> xr.DataTree:
    checkpoint = Checkpoint(out, decisive(prepared))
    panels = curves.panels(prepared.trials, prepared.cut)
    results = complete({name: calibrate_model(name, prepared, panels) for name in prepared.forms}, client, checkpoint)
    with folder.staged(out) as scratch:
        tree = outputs.write(scratch, prepared, panels, results)
    checkpoint.discard()
    for name, warning in all_warnings(prepared, results):
        _log.warning("WARNING%s: %s", name and f" ({name})", warning)
    return tree


def all_warnings(prepared: Prepared, results: dict[str, Result]) -> Iterator[tuple[str, str]]:
    """Each with the model that it is about, or "" for all."""
    yield from (("", warning) for warning in (*prepared.warnings, *weights.weight_warnings(results, prepared)))
    yield from ((name, warning) for name, result in results.items() for warning in result.warnings)
