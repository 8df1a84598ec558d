"""Fitting all groups side by side, and writing their folders and the comparison."""

import logging
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import xarray as xr
from distributed import Client

from dolflow.calibration import curves, folder, outputs
from dolflow.calibration.execute import all_warnings, decisive
from dolflow.calibration.result import Result, calibrate_model
from dolflow.calibration.sampling.checkpoint import Checkpoint
from dolflow.calibration.sampling.jobs import complete
from dolflow.calibration.value import fitted_of
from dolflow.comparison import folders
from dolflow.comparison.groups import Group, Groups
from dolflow.comparison.measured import Measured, measure
from dolflow.comparison.page import write_comparison
from dolflow.comparison.verdict import compare

_log = logging.getLogger(__name__)


class Calibrated(NamedTuple):
    group: Group
    panels: list[curves.Panel]
    results: dict[str, Result]
    measured: Measured


def calibrate_groups(groups: Groups, client: Client | None, checkpoint: Checkpoint | None = None) -> list[Calibrated]:
    panels = [curves.panels(group.prepared.trials, group.prepared.cut) for group in groups.members]
    procedures = {
        f"{index}-{model}": calibrate_model(model, group.prepared, panels[index])
        for index, group in enumerate(groups.members)
        for model in group.prepared.forms
    }
    finished, found = complete(procedures, client, checkpoint), []
    for index, (group, own) in enumerate(zip(groups.members, panels, strict=True)):
        results = {model: finished[f"{index}-{model}"] for model in group.prepared.forms}
        measured = measure(group, results, fitted_of(group.prepared, own, results), groups.yardstick, client)
        found.append(Calibrated(group, own, results, measured))
    return found


def execute(groups: Groups, out: Path, client: Client) -> xr.DataTree:
    """One checkpoint serves all groups, and no folder is filled until all are ready, so a stop leaves no results."""
    checkpoint = Checkpoint(out, [decisive(group.prepared) for group in groups.members])
    calibrated = calibrate_groups(groups, client, checkpoint)
    comparison = compare([each.measured for each in calibrated], groups.yardstick.scenarios)
    labels = {name: model.label or name for name, model in groups.members[0].prepared.models.items()}
    cautions = [*groups.cautions, *comparison.cautions(labels)]
    own = {
        group.label: [
            f"{labels[name]} model: {text}" if name else text for name, text in all_warnings(group.prepared, results)
        ]
        for group, _, results, _ in calibrated
    }
    fits = {}
    with ExitStack() as stack:
        write_comparison(stack.enter_context(folders.staged_page(out)), groups, comparison, labels, cautions, own)
        for group, panels, results, _ in calibrated:
            scratch = stack.enter_context(folder.staged(out / group.folder))
            fits[f"fits/{group.folder}"] = outputs.write(scratch, group.prepared, panels, results)
    checkpoint.discard()
    warnings = [f"{groups.title(group)}: {text}" for group in groups.members for text in own[group.label]] + cautions
    for warning in warnings:
        _log.warning("WARNING: %s", warning)
    attrs = {"by": groups.header, "verdict": comparison.kind, "summary": comparison.headline, "warnings": warnings}
    values = comparison.values.assign_coords(folder=("group", [group.folder for group in groups.members]))
    return xr.DataTree.from_dict(
        {"/": xr.Dataset(attrs=attrs), "comparison": comparison.ratios, "groups": values, **fits}
    )
