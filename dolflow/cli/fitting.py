"""What `dolflow calibrate` does and prints, once its input is checked."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from dolflow.calibrating import Work, claim, executor
from dolflow.calibration import preview
from dolflow.clusters import Target
from dolflow.comparison import preview as groups_preview
from dolflow.comparison.folders import PAGE
from dolflow.comparison.groups import Groups

if TYPE_CHECKING:
    import xarray as xr

_log = logging.getLogger(__name__)


def look(work: Work, target: Target) -> None:
    cores = target.cores or 1
    time = groups_preview.expected_time(work, cores) if isinstance(work, Groups) else preview.expected_time(work, cores)
    print(work.understood, *(f"WARNING: {warning}" for warning in work.warnings), time, sep="\n")


def fit(work: Work, out: Path, overwrite: bool, target: Target) -> None:
    claim(work, out, overwrite)
    print(work.understood, flush=True)
    for warning in work.warnings:
        _log.warning("WARNING: %s", warning)
    execute = executor(work)
    with target.connect(out) as client:
        result = execute(out, client)
    if not isinstance(work, Groups):
        _print_models(result, work.note)
        _log.info("Look at %s. Then: dolflow run %s --out DIR", out / "fit.png", out / "study.toml")
        return
    for group in work.members:
        print(f"\n{work.title(group)}", end="")
        _print_models(result.children["fits"].children[group.folder], group.prepared.note)
    print(f"\n{result.attrs['summary']}", flush=True)
    _log.info("Open %s. For one group's design values: dolflow run %s --out DIR", out / PAGE, out / group.folder)


def _print_models(tree: "xr.DataTree", note: str) -> None:
    width = max(10, *(len(name) + 1 for name in tree["fit"].to_dataset()["model"].values))
    print(f"\n{'model':{width}}{'log-likelihood':>15}{'BIC':>11}{'weight':>8}{'R-hat':>8}{'ESS':>7}  method")
    for row in tree["fit"].to_dataset().to_pandas().itertuples():
        mixing = f"{row.r_hat_max:8.3f}{row.ess_min:7.0f}".replace("nan", "  -")
        remarks = ", ".join(filter(None, [row.method, row.form, "SEE WARNING" * bool(row.warning)]))
        print(f"{row.Index:{width}}{row.log_likelihood:15.2f}{row.bic:11.2f}{row.weight:8.3f}{mixing}  {remarks}")
    if note:
        print(note)
