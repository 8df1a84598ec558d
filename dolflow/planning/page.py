"""A plan's self-contained page, in the style of the report."""

from pathlib import Path

import xarray as xr

from dolflow.planning import schedule, wording
from dolflow.planning.budgets import FLOOR_PIECES
from dolflow.planning.figure import remaining
from dolflow.plotting import save
from dolflow.reporting.templating import page_environment
from dolflow.tables import write_text


def write_page(plan: xr.DataTree, path: Path) -> None:
    """And beside it its figure, as PNG and PDF."""
    environment = page_environment("dolflow.planning")
    environment.globals |= {"wording": wording}
    page = environment.get_template("plan.html").render(
        plan=plan,
        given=plan.attrs,
        image=save(remaining(plan), path.with_suffix("")),
        level=schedule.LEVEL,
        floor_pieces=max(FLOOR_PIECES, plan.attrs["pieces"]),
    )
    write_text(path, page)
