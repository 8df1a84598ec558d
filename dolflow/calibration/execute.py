"""Carrying out a checked plan."""

import logging
from dataclasses import replace
from pathlib import Path

import xarray as xr
from distributed import Client

from dolflow.calibration import curves, folder, outputs, weights
from dolflow.calibration.prepared import Prepared
from dolflow.calibration.result import calibrate_model
from dolflow.calibration.sampling.checkpoint import Checkpoint
from dolflow.calibration.sampling.jobs import complete

_log = logging.getLogger(__name__)

_WORDING = ("experiment", "understood", "warnings", "note")


def _decisive(prepared: Prepared) -> dict[str, object]:
    """The plan without its wording and the names of its files, which may change before a calibration resumes."""
    fields = vars(prepared) | {"options": replace(prepared.options, note="", priors=None)}  # the forms hold the priors
    return {name: value for name, value in fields.items() if name not in _WORDING}


def execute(prepared: Prepared, out: Path, client: Client) -> xr.DataTree:
    checkpoint = Checkpoint(out, _decisive(prepared))
    panels = curves.panels(prepared.trials, prepared.cut)
    results = complete({name: calibrate_model(name, prepared, panels) for name in prepared.forms}, client, checkpoint)
    with folder.staged(out) as scratch:
        tree = outputs.write(scratch, prepared, panels, results)
    checkpoint.discard()
    for warning in (*prepared.warnings, *weights.weight_warnings(results, prepared)):
        _log.warning("WARNING: %s", warning)
    for name, result in results.items():
        for warning in result.warnings:
            _log.warning("WARNING (%s): %s", name, warning)
    return tree
