"""Carrying out a checked plan."""

import logging
from pathlib import Path

import xarray as xr
from distributed import Client

from dolflow.calibration import curves, folder, outputs
from dolflow.calibration.plan import Plan
from dolflow.calibration.result import calibrate_model
from dolflow.calibration.sampling.jobs import complete

_log = logging.getLogger(__name__)


def execute(plan: Plan, out: Path, client: Client) -> xr.DataTree:
    panels = curves.panels(plan.trials)
    results = complete({name: calibrate_model(name, plan, panels) for name in plan.forms}, client)
    tree = outputs.collect(plan, results)
    with folder.staged(out) as scratch:
        outputs.write(scratch, plan, panels, results, tree["fit"].to_dataset())
    for warning in plan.warnings:
        _log.warning("WARNING: %s", warning)
    for name, result in results.items():
        for warning in result.warnings:
            _log.warning("WARNING (%s): %s", name, warning)
    return tree
