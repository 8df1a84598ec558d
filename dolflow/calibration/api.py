"""The public functions that make tables of tests."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dolflow.calibration.dataset import as_dataset
from dolflow.calibration.intake.template import workbook
from dolflow.calibration.synthetic import experiment, find_model, write_tests
from dolflow.errors import InputError
from dolflow.models.own import is_own
from dolflow.tables.write import write_bytes

if TYPE_CHECKING:
    import xarray as xr

    from dolflow.models.base import DamageModel


def simulate(
    model: "str | type[DamageModel] | DamageModel",
    parameters: Mapping[str, float],
    groups: Sequence[Mapping[str, float]] | None = None,
    *,
    out: Path | str | None = None,
    resolution: float = 0.0,
    seed: int = 1,
    overwrite: bool = False,
) -> "xr.Dataset":
    """A synthetic experiment over `piece`, in MPa and hours. `out` gets it as a CSV file for `calibrate`.

    `model` is a bundled name, or your own as 'FILE.py:Class', a class or an object. `parameters` is one row of a
    draws file. Each group has `pieces`, and may have `rate`, `load`, `hold` (when a second ramp begins), `until`
    (when survivors are censored) and `inspect` (the hours between inspections). Without `groups`, the design is
    ramps and two holds of a year, scaled to the product. Times are rounded to `resolution`.
    """
    if out is not None and Path(out).suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{out}: the tests are written as CSV. End the name in .csv.")
    if out is not None and Path(out).exists() and not overwrite:
        raise InputError(f"{out} exists already. Choose another --out, or pass --overwrite.")
    name, found = find_model(model)
    trials = experiment(found if is_own(model) else name, parameters, groups, resolution, seed)
    label = f"Simulated from the {name} model with seed {seed}. Not measurements."
    if out is not None:
        write_tests(Path(out), trials, label)
    return as_dataset(trials).assign_attrs(note=label)


def template(out: Path | str, *, overwrite: bool = False, example: bool = False) -> None:
    """Write an empty xlsx workbook, with instructions, for a lab to fill in and pass to `calibrate`.

    With `example` it is the tutorial's instead: synthetic tests of LVL, under a lab's own headers.
    """
    if (out := Path(out)).suffix.lower() != ".xlsx":
        raise InputError(f"{out}: the template is a workbook. End the name in .xlsx.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists already. Choose another name, or pass --overwrite.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(out, workbook(example))
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another place.") from None
