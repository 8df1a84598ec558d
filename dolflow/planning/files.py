"""A plan's folder. It is checked before the work starts, and filled only once everything is written."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from dolflow.errors import RunError
from dolflow.tables.write import claim_folder, replace_together, write_csv

if TYPE_CHECKING:
    import xarray as xr

PAGE = "plan.html"
_TABLES = ("groups", "schedule", "failures", "budgets", "plan")
_FILES = (PAGE, "plan.png", "plan.pdf", *(f"{name}.csv" for name in _TABLES))
_UNITS = {"rate": " (MPa/h)", "load": " (MPa)", "hold": " (h)", "until": " (h)", "inspect": " (h)"}


def claim(out: Path, inputs: list[Path], overwrite: bool) -> None:
    claim_folder(out, [out / name for name in reversed(_FILES)], inputs, overwrite)


def write_plan(plan: "xr.DataTree", out: Path) -> None:
    from dolflow.planning.page import write_page

    try:
        with tempfile.TemporaryDirectory(dir=out, prefix=".new-") as scratch:
            for name in _TABLES:
                table = plan[name].to_dataset()
                columns = [str(column) for column in (*table.coords, *table.data_vars)]
                rows = zip(*(table[column].values.tolist() for column in columns), strict=True)
                write_csv(Path(scratch, f"{name}.csv"), [each + _UNITS.get(each, "") for each in columns], rows)
            write_page(plan, Path(scratch, PAGE))
            replace_together([Path(scratch, name) for name in _FILES], out)
    except OSError as error:
        raise RunError(f"The plan could not be written in {out}: {error.strerror or error}.") from None
