"""What the commands print."""

import xarray as xr

from dolflow.reporting import tables
from dolflow.reporting.labels import notes, shown_models


def _columns(text: tables.Text) -> str:
    """Never wrapped or cut, so that it can be piped."""
    lines = [text.header, *text.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if k < text.labels else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        for line in lines
    )


def _closing(results: xr.DataTree) -> str:
    return "\n".join([*(f"Note: {n}" for n in notes(results)), *(f"WARNING: {w}" for w in results.attrs["warnings"])])


def run_text(results: xr.DataTree) -> str:
    years = results.attrs["study"]["computation"]["years"]
    betas = f"Reliability index β over {years:g} years (posterior mean)\n{_columns(tables.betas(results, 6))}"
    if (results["summary"]["unresolved"] > 0).any():
        betas += "\n* a bound: see the warnings"
    return "\n\n".join([_columns(tables.weights(results)), betas, _closing(results)]).strip()


def design_text(results: xr.DataTree) -> str:
    models = shown_models(results)
    parts = [
        _columns(tables.design(results, models)),
        "\n".join(tables.design_notes(results, models)),
        _closing(results),
    ]
    return "\n\n".join(filter(None, parts))
