"""The self-contained HTML report."""

import base64
import json
from importlib.metadata import version
from pathlib import Path

import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from dolflow.decision.codes import CODE_VALUES
from dolflow.plotting import save
from dolflow.reporting import labels, tables
from dolflow.reporting.figures import figures
from dolflow.reporting.files import REPORT
from dolflow.tables import write_text


def write_report(results: xr.DataTree, folder: Path) -> None:
    """Write the page, and each of its figures as PNG and PDF."""
    images = {}
    for name, figure in figures(results):
        save(figure, folder / name)
        images[name] = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
    environment = Environment(
        loader=PackageLoader("dolflow.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    study, models = results.attrs["study"], labels.shown_models(results)
    page = environment.get_template(REPORT).render(
        results.attrs | study,
        images=images,
        several=len(models) > 1,
        level=labels.level(results),
        phi=labels.reference_phi(results),
        notes=labels.notes(results),
        answer=tables.design(results, models[-1:]),
        answer_notes=tables.design_notes(results, models[-1:]),
        design=tables.design(results, models),
        design_notes=tables.design_notes(results, models[:-1]),
        weights=tables.weights(results),
        betas=tables.betas(results, 6),
        bounded=bool((results["summary"]["unresolved"] > 0).any()),
        lives=tables.lives(results),
        uncertainty=tables.uncertainty(results),
        priors=tables.priors(results),
        codes=tables.Text(["Code", "Factor", "Values", "Remark"], [list(row) for row in CODE_VALUES], 4),
        resolved=json.dumps({key: study[key] for key in ("computation", "averaging")}, indent=1, ensure_ascii=False),
        libraries=", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba")),
    )
    write_text(folder / REPORT, page)
