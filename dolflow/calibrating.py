"""`calibrate`, of one product or of several groups, and the steps that it shares with the command."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from dolflow.calibration import folder
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.options import Options
from dolflow.calibration.prepared import Prepared, prepare
from dolflow.calibration.preview import preview
from dolflow.clusters.local import cores, in_threads
from dolflow.comparison.groups import Groups, prepare_groups
from dolflow.comparison.preview import preview as preview_groups
from dolflow.errors import InputError
from dolflow.study.source import StudyLike

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_log = logging.getLogger(__name__)

Work: TypeAlias = Prepared | Groups


def calibrate(
    tests: Any,
    out: Path | str | None = None,
    *,
    client: "Client | None" = None,
    models: Sequence[Any] | Mapping[str, Any] | None = None,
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
    by: str | None = None,
    study: StudyLike | None = None,
) -> "xr.DataTree":
    """Fit the models to tests, and write their draws and a study into the folder `out`.

    `tests` is a file, a DataFrame, what `simulate` returns, or a list of them. The keywords are the options of
    `dolflow calibrate`. Those that repeat there are mappings here: `methods={"canadian": "abc"}`,
    `columns={"load": "pressure"}`, `where={"species": ["Spruce", "Fir"]}`. `priors` is a TOML file or the same
    as a mapping. Without a `client`, threads on this machine do the work. Bad input raises `InputError` before
    any work is done. Among `models`, one of your own is 'FILE.py:Class', a class or an object; a mapping names them.

    `run` takes the result whole. Its node "fit" holds the columns of fit.csv over `model`, the node named for
    each model holds that model's parameters over `draw`, and "fit/tests" holds the pieces as they were read.
    A `dry_run` needs no `out`. It returns only "fit/tests", with the attributes `understood`, `warnings`,
    `characteristic_strength` and `expected_seconds`.

    With `by`, a column's header, each group is fitted and their K_D are compared, under the loads and code of any
    `study`. The result then has the attributes `verdict` and `summary`, the nodes "comparison" and "groups" with the
    columns of those CSV files, and each group's fit under "fits".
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
    work = read_work(tests, reading, options, by, study)
    if dry_run:
        threads = sum(client.nthreads().values()) or 1 if client else cores()
        return preview_groups(work, threads) if isinstance(work, Groups) else preview(work, threads)
    if out is None:
        raise InputError("Give `out`, a folder for the results.")
    claim(work, out := Path(out), overwrite)
    _log.info("%s", work.understood)
    execute = executor(work)
    with in_threads() if client is None else nullcontext(client) as connected:
        return execute(out, connected)


def read_work(tests: Any, reading: Reading, options: Options, by: str | None, study: StudyLike | None) -> Work:
    if by is not None:
        return prepare_groups(tests, reading, options, by, study)
    if study is not None:
        raise InputError("--study gives the loads under which --by compares groups. Add --by, or use 'dolflow run'.")
    return prepare(read_experiment(tests, reading), options)


def claim(work: Work, out: Path, overwrite: bool) -> None:
    if isinstance(work, Groups):
        work.claim(out, overwrite)
    else:
        folder.claim(out, list(work.forms), work.experiment.paths, overwrite)


def executor(work: Work) -> "Callable[[Path, Client], xr.DataTree]":
    """Does the heavy imports."""
    if isinstance(work, Groups):
        from dolflow.comparison.execute import execute as execute_groups

        return partial(execute_groups, work)
    from dolflow.calibration.execute import execute

    return partial(execute, work)
