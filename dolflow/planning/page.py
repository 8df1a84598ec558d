"""A plan's self-contained page, in the style of the report."""

import base64
from pathlib import Path

import xarray as xr
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from dolflow.planning import schedule, wording
from dolflow.planning.budgets import FLOOR_PIECES
from dolflow.planning.figure import remaining
from dolflow.plotting import save
from dolflow.reporting import labels
from dolflow.tables import write_text


def write_page(plan: xr.DataTree, path: Path) -> None:
    """And beside it its figure, as PNG and PDF."""
    loader = ChoiceLoader([PackageLoader("dolflow.planning"), PackageLoader("dolflow.reporting")])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda image: base64.b64encode(image).decode()
    environment.globals |= {"labels": labels, "wording": wording}
    page = environment.get_template("plan.html").render(
        plan=plan,
        given=plan.attrs,
        image=save(remaining(plan), path.with_suffix("")),
        level=schedule.LEVEL,
        floor_pieces=max(FLOOR_PIECES, plan.attrs["pieces"]),
    )
    write_text(path, page)
