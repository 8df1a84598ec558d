"""`dolflow simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from dolflow.cli.options import Overwrite, Seed, pairs
from dolflow.errors import InputError


def simulate(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="us, canadian, gamma, nielsen, or your own as FILE.py:Class.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    draws: Annotated[
        str | None,
        typer.Option(
            metavar="SOURCE",
            help="A draws file, or the name of bundled draws. If absent, hemlock-point, or else hemlock-public.",
        ),
    ] = None,
    draw: Annotated[int, typer.Option(metavar="N", help="Which draw, counted from 0.")] = 0,
    group: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE,...",
            help="Once for each group, in MPa and hours: pieces, and any of rate, load, hold (when a second "
            "ramp begins), until (when survivors are censored) and inspect (hours between inspections). "
            "If absent, ramps and two holds of a year.",
        ),
    ] = None,
    resolution: Annotated[float, typer.Option(metavar="HOURS", help="Round times to this step.")] = 0.0,
    seed: Seed = 1,
    overwrite: Overwrite = False,
) -> None:
    """Write a synthetic experiment, to try `calibrate` or to plan a real one."""
    from dolflow.calibration import api
    from dolflow.calibration.synthetic import find_model
    from dolflow.fits.bundled import PUBLIC, bundled_sets
    from dolflow.fits.read import load_draws
    from dolflow.models.own import is_own

    name, found = find_model(model)
    if draws is None:
        draws = "hemlock-point" if "hemlock-point" in bundled_sets(name) else PUBLIC
    if is_own(model) and not Path(draws).is_file():
        raise InputError(f"{name} needs --draws, a file with the columns {', '.join(found.parameters)}.")
    given = [pairs("--group", text, "pieces=100,load=30,until=8760") for text in group or []]
    try:
        groups = [{key: float(value) for key, value in each.items()} for each in given]
    except ValueError as error:
        raise InputError(f"--group: {error}. Give plain numbers, in MPa and hours.") from None
    source = load_draws(name, draws, Path.cwd(), found)
    if not 0 <= draw < len(source):
        raise InputError(f"--draw is {draw}, but {draws} has draws 0 to {len(source) - 1}.")
    tests = api.simulate(
        found if is_own(model) else name,
        source.row(draw),
        groups,
        out=out,
        resolution=resolution,
        seed=seed,
        overwrite=overwrite,
    )
    print(f"{out}: {tests.sizes['piece']} synthetic pieces, of which {int(tests['failed'].sum())} failed")
