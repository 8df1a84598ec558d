"""`dolflow calibrate` and `dolflow template`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from dolflow.cli.options import Cluster, Overwrite, Scheduler, Seed, Workers, pairs
from dolflow.errors import InputError


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


_DATA, _STRENGTH, _MODELS, _SAMPLING = "Reading the tests", "Short-term strength", "Models", "Sampling"
_GROUPS = "Comparing groups"


def calibrate(
    tests: Annotated[
        list[Path],
        typer.Argument(metavar="TESTS...", help="Text tables or workbooks (xlsx, xls, ods), or 'example'."),
    ],
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Folder for the results.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print what was understood, the warnings and the time; fit nothing.")
    ] = False,
    by: Annotated[
        list[str] | None, _option(_GROUPS, "HEADER", "Fit each group and compare their K_D. Or 'sheet' or 'file'.")
    ] = None,
    study: Annotated[
        Path | None, _option(_GROUPS, "FILE", "Compare under its loads, code and target β; the paper's if absent.")
    ] = None,
    column: Annotated[
        list[str] | None, _option(_DATA, "NAME=HEADER", "Which of the file's columns is ours. Repeatable.")
    ] = None,
    where: Annotated[list[str] | None, _option(_DATA, "HEADER=VALUE", "Use only those rows. Repeatable.")] = None,
    ignore: Annotated[list[str] | None, _option(_DATA, "NAME", "Leave out a column or a sheet. Repeatable.")] = None,
    time_unit: Annotated[str | None, _option(_DATA, "UNIT", "For columns whose header has none; h if absent.")] = None,
    stress_unit: Annotated[str | None, _option(_DATA, "UNIT", "Likewise; MPa if absent.")] = None,
    rate_unit: Annotated[str | None, _option(_DATA, "UNIT", "Likewise; stress unit / time unit if absent.")] = None,
    resolution: Annotated[
        float | None,
        _option(_DATA, "STEP", "The rounding of times, in their unit; from their digits if absent."),
    ] = None,
    rate: Annotated[str | None, _option(_DATA, "RATE", "For rows that have none, as in '10 MPa/min'.")] = None,
    reference_strength: Annotated[
        str | None, _option(_DATA, "STRESS", "The strength that is 100%, for levels in %: MPa, or with a unit.")
    ] = None,
    stress_per_force: Annotated[
        str | None, _option(_DATA, "RATIO", "For loads given as forces, as in '4.4 MPa/kN'.")
    ] = None,
    inspections: Annotated[
        str | None, _option(_DATA, "WHEN", "Holds' failures were found every '24 h', or at '1,7,30 days'.")
    ] = None,
    characteristic_strength: Annotated[
        float | None, _option(_STRENGTH, "MPA", "For the study; from the ramp tests if absent.")
    ] = None,
    characteristic: Annotated[
        str, _option(_STRENGTH, "RULE", "How the ramps give it: percentile, en14358 or tolerance.")
    ] = "percentile",
    lower_tail: Annotated[
        float | None, _option(_STRENGTH, "SHARE", "Fit it to this weakest share, such as 0.3; the rest survive.")
    ] = None,
    strength_law: Annotated[
        str | None, _option(_STRENGTH, "LAW", "lognormal, weibull or bic; if absent lognormal, or bic for a tail.")
    ] = None,
    borrow: Annotated[
        str | None, _option(_MODELS, "FIT", "Take duration behaviour from 'hemlock' or an earlier fit's folder.")
    ] = None,
    note: Annotated[str, _option(_DATA, "TEXT", "A credit or remark that follows the draws into reports.")] = "",
    models: Annotated[
        str | None,
        _option(_MODELS, "LIST", "Of us,canadian,gamma (the default), nielsen, and your own as FILE.py:Class."),
    ] = None,
    breakpoints: Annotated[str, _option(_MODELS, "N", "Of the gamma model: 0 to 3, or bic to choose.")] = "2",
    median_strength: Annotated[
        float | None, _option(_MODELS, "MPA", "The US model's tau_M; the ramp tests' median if absent.")
    ] = None,
    priors: Annotated[Path | None, _option(_MODELS, "FILE", "TOML, in the form of priors-used.toml.")] = None,
    weights: Annotated[str, _option(_MODELS, "bic|stacking", "How the models are weighed.")] = "bic",
    method: Annotated[
        list[str] | None,
        _option(_SAMPLING, "MODEL=METHOD", "Such as us=laplace, canadian=abc or gamma=mcmc."),
    ] = None,
    draws: Annotated[int, _option(_SAMPLING, "N", "Draws written for each model.")] = 500,
    chains: Annotated[int, _option(_SAMPLING, "N", "Chains for each model.")] = 4,
    iterations: Annotated[int, _option(_SAMPLING, "N", "The most for a chain that has not mixed.")] = 40_000,
    abc_width: Annotated[float, _option(_SAMPLING, "SHARE", "ABC's kernel width over the median strength.")] = 0.3,
    quick: Annotated[
        bool, typer.Option("--quick", help="A first look, flagged as unreliable.", rich_help_panel=_SAMPLING)
    ] = False,
    seed: Seed = 1,
    overwrite: Overwrite = False,
    workers: Workers = None,
    cluster: Cluster = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit the models to ramp and constant-load tests, and write a study that `run` takes.

    The tests are a table with a row for each piece. Units go in the header, as in 'load (psi)'.
    `dolflow template` writes a workbook to fill in. The columns:

    \b
    time       from the start of loading until it broke or the test ended
    strength   the stress at which a ramp broke it or was stopped
    rate       of the ramps; any two of these three give the third
    failed     1 if it broke, 0 if it survived
    load       the level held; blank for a ramp test
    hold       when a survivor was unloaded and a second ramp began
    intact_at  when a piece found broken was last seen whole; 0 includes loading
    count      how many pieces the row stands for
    exclude    any mark leaves the row out
    """
    from dolflow.calibrating import read_work
    from dolflow.calibration.intake.experiment import Reading
    from dolflow.calibration.options import Options
    from dolflow.cli.fitting import fit, look
    from dolflow.clusters import Target

    options = Options(
        models=models,
        methods=pairs("--method", ",".join(method or []).lower(), "canadian=abc"),
        breakpoints=breakpoints,
        weights=weights.lower(),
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
        strength_law=strength_law and strength_law.lower(),
        borrow=borrow,
        characteristic=characteristic.lower(),
    )
    reading = Reading(
        time_unit=time_unit,
        stress_unit=stress_unit,
        rate_unit=rate_unit,
        resolution=resolution,
        columns=_columns(column),
        where=_grouped("--where", where, "species=Spruce"),
        ignore=ignore or (),
        rate=rate,
        reference_strength=reference_strength,
        stress_per_force=stress_per_force,
        inspections=inspections,
    )
    target = Target(workers, cluster, scheduler)
    if out is None and not dry_run:
        raise InputError("Give --out, a folder for the results, or --dry-run to see what is understood.")
    if by and len(by) > 1:
        raise InputError("--by takes one column. Add one that joins them, or fix the other with --where.")
    work = read_work(tests, reading, options, by[0] if by else None, study)
    if dry_run or out is None:
        look(work, target)
    else:
        fit(work, out, overwrite, target)


def template(
    file: Annotated[Path, typer.Argument(help="The workbook to write.")] = Path("tests.xlsx"),
    overwrite: Overwrite = False,
    example: Annotated[bool, typer.Option("--example", help="Write the tutorial's synthetic tests instead.")] = False,
) -> None:
    """Write an empty workbook of tests for a lab to fill in."""
    from dolflow.calibration import api

    api.template(file, overwrite=overwrite, example=example)
    step = "Its tests are synthetic. Look at them" if example else "Fill it in"
    print(f"Wrote {file}. {step}, then: dolflow calibrate {file} --dry-run")


def _columns(given: list[str] | None) -> dict[str, str]:
    headers = _grouped("--column", given, "load=pressure")
    if twice := [name for name, own in headers.items() if len(own) > 1]:
        raise InputError(f"--column names '{twice[0]}' twice. Give it one header.")
    return {name: own[0] for name, own in headers.items()}


def _grouped(option: str, given: list[str] | None, example: str) -> dict[str, list[str]]:
    """The values given for each key. They are the user's own text, so a comma parts nothing."""
    grouped: dict[str, list[str]] = {}
    for text in given or []:
        found = re.fullmatch(r"((?:[^=(]|\([^)]*\))+)=(.*)", text, re.DOTALL)
        if not found:
            raise InputError(f"{option} is '{text}'. Write it as in {example}.")
        grouped.setdefault(found[1].strip(), []).append(found[2].strip())
    return grouped
