"""The public functions of calibration."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dolflow.calibration import folder
from dolflow.calibration.dataset import as_dataset
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.intake.template import workbook
from dolflow.calibration.options import Options
from dolflow.calibration.prepared import prepare
from dolflow.calibration.preview import preview
from dolflow.calibration.synthetic import experiment, write_tests
from dolflow.clusters.local import cores, in_threads
from dolflow.errors import InputError
from dolflow.tables.write import write_bytes

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_log = logging.getLogger(__name__)


def calibrate(
    tests: Any,
    out: Path | str | None = None,
    *,
    client: "Client | None" = None,
    models: Sequence[str] | None = None,
    methods: Mapping[str, str] | None = None,
    breakpoints: int | str = Options.breakpoints,
    weights: str = Options.weights,
    priors: Mapping[str, Any] | Path | str | None = None,
    characteristic_strength: float | None = None,
    median_strength: float | None = None,
    time_unit: str | None = None,
    stress_unit: str | None = None,
    rate_unit: str | None = None,
    resolution: float | None = None,
    draws: int = Options.draws,
    chains: int = Options.chains,
    iterations: int = Options.iterations,
    abc_width: float = Options.abc_width,
    quick: bool = False,
    seed: int = Options.seed,
    note: str = "",
    overwrite: bool = False,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    ignore: Sequence[str] | str = (),
    rate: float | str | None = None,
    reference_strength: float | str | None = None,
    stress_per_force: float | str | None = None,
    inspections: float | str | None = None,
    lower_tail: float | None = None,
    strength_law: str | None = None,
    borrow: Any = None,
    characteristic: str = Options.characteristic,
    dry_run: bool = False,
) -> "xr.DataTree":
    """Fit the models to tests, and write their draws and a study into the folder `out`.

    `tests` is a file, a DataFrame, what `simulate` returns, or a list of them. The keywords are the options of
    `dolflow calibrate`. Those that repeat there are mappings here: `methods={"canadian": "abc"}`,
    `columns={"load": "pressure"}`, `where={"species": ["Spruce", "Fir"]}`. `priors` is a TOML file or the same
    as a mapping. Without a `client`, threads on this machine do the work. Bad input raises `InputError` before
    any work is done.

    `run` takes the result whole. Its node "fit" holds the columns of fit.csv over `model`, the node named for
    each model holds that model's parameters over `draw`, and "fit/tests" holds the pieces as they were read.
    A `dry_run` needs no `out`. It returns only "fit/tests", with the attributes `understood`, `warnings`,
    `characteristic_strength` and `expected_seconds`.
    """
    options = Options(
        models=models,
        methods=methods,
        breakpoints=breakpoints,
        weights=weights,
        priors=priors,
        characteristic_strength=characteristic_strength,
        median_strength=median_strength,
        draws=draws,
        chains=chains,
        iterations=iterations,
        abc_width=abc_width,
        quick=quick,
        seed=seed,
        note=note,
        lower_tail=lower_tail,
        strength_law=strength_law,
        borrow=borrow,
        characteristic=characteristic,
    )
    reading = Reading(
        time_unit=time_unit,
        stress_unit=stress_unit,
        rate_unit=rate_unit,
        resolution=resolution,
        columns=columns or {},
        where=where or {},
        ignore=[ignore] if isinstance(ignore, str) else ignore,
        rate=rate,
        reference_strength=reference_strength,
        stress_per_force=stress_per_force,
        inspections=inspections,
    )
    prepared = prepare(read_experiment(tests, reading), options)
    if dry_run:
        return preview(prepared, sum(client.nthreads().values()) or 1 if client else cores())
    if out is None:
        raise InputError("Give `out`, a folder for the results.")
    folder.claim(out := Path(out), list(prepared.forms), prepared.experiment.paths, overwrite)
    _log.info("%s", prepared.understood)

    from dolflow.calibration.execute import execute

    with in_threads() if client is None else nullcontext(client) as connected:
        return execute(prepared, out, connected)


def simulate(
    model: str,
    parameters: Mapping[str, float],
    groups: Sequence[Mapping[str, float]] | None = None,
    *,
    out: Path | str | None = None,
    resolution: float = 0.0,
    seed: int = 1,
    overwrite: bool = False,
) -> "xr.Dataset":
    """A synthetic experiment over `piece`, in MPa and hours. `out` gets it as a CSV file for `calibrate`.

    `parameters` is one row of a draws file. Each group has `pieces`, and may have `rate`, `load`,
    `hold` (when a second ramp begins), `until` (when survivors are censored) and `inspect` (the hours between
    inspections). Without `groups`,
    the design is ramps and two holds of a year, scaled to the product. Times are rounded to `resolution`.
    """
    if out is not None and Path(out).suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{out}: the tests are written as CSV. End the name in .csv.")
    if out is not None and Path(out).exists() and not overwrite:
        raise InputError(f"{out} exists already. Choose another --out, or pass --overwrite.")
    trials = experiment(model, parameters, groups, resolution, seed)
    label = f"Simulated from the {model} model with seed {seed}. Not measurements."
    if out is not None:
        write_tests(Path(out), trials, label)
    return as_dataset(trials).assign_attrs(note=label)


def template(out: Path | str, *, overwrite: bool = False) -> None:
    """Write an empty xlsx workbook, with instructions, for a lab to fill in and pass to `calibrate`."""
    if (out := Path(out)).suffix.lower() != ".xlsx":
        raise InputError(f"{out}: the template is a workbook. End the name in .xlsx.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists already. Choose another name, or pass --overwrite.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(out, workbook())
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another place.") from None
