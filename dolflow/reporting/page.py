"""The self-contained HTML report."""

import json
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import xarray as xr
from jinja2 import Environment, pass_context
from matplotlib.figure import Figure

from dolflow.decision import sensitivity as reweighting
from dolflow.decision.codes import CODE_VALUES
from dolflow.fits.evidence import Evidence
from dolflow.fits.figure import fit_figure
from dolflow.plotting import png, save
from dolflow.reporting import (
    answer,
    code_figures,
    coded,
    evidence,
    figures,
    labels,
    records,
    sensitivity,
    sites,
    tables,
)
from dolflow.reporting.drawing import Drawing, draw_all
from dolflow.reporting.files import REPORT
from dolflow.reporting.run import DRAWN, Run
from dolflow.reporting.templating import page_environment
from dolflow.tables import write_text

Item = TypeVar("Item")
_PANELS = 6  # in one image, so that it fits on a page
_MOST_GROUPS = 12
_MOST_ACTIONS = 8
_MOST_LISTED = 64  # rows or items, of what a summary has for each scenario or load


@cache
def templates() -> Environment:
    """Those of the report, compiled."""
    environment = page_environment()
    environment.filters["label"] = pass_context(lambda context, name: context["run"].label(name))
    environment.globals |= {"most_groups": _MOST_GROUPS, "reweighting": reweighting}
    environment.globals |= {"answer": answer, "evidence": evidence, "sensitivity": sensitivity, "tables": tables}
    environment.globals |= {"coded": coded, "sites": sites, "most": _MOST_LISTED}
    for name in environment.list_templates():
        environment.get_template(name)
    return environment


def write_report(results: xr.DataTree, folder: Path, processes: int = 1) -> None:
    """Write the page, and the run's figures as PNG and PDF. See `draw_all` for `processes`."""
    run = Run(results)
    record, few = run.record, sites.examples(run)
    summary, images = few["summary"], _images(run, few, folder, processes)
    page = (
        templates()
        .get_template(REPORT)
        .render(
            run=run,
            few=few,
            record=record,
            store=results.attrs,
            images=images,
            fit_images=[images[f"fit {number}"] for number in range(len(run.fits))],
            bounded=bool((summary.unresolved > 0).any()),
            lopsided=bool(
                (abs(summary.beta_mean - summary.beta_mean.clip(summary.beta_lower, summary.beta_upper)) > 0.005).any()
            ),
            codes=labels.Text(["Code", "Factor", "Values", "Remark"], [list(row) for row in CODE_VALUES], 4),
            resolved=_resolved(run),
            libraries=", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba")),
        )
    )
    write_text(folder / REPORT, page)


def _resolved(run: Run) -> str:
    """Empty for many scenarios, whose settings would outweigh the page."""
    if len(run.scenarios) > _MOST_LISTED:
        return ""
    return json.dumps(run.record.model_dump(by_alias=True, exclude={"description"}), indent=1, ensure_ascii=False)


def _pages(items: list[Item], size: int = _PANELS) -> list[list[Item]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _images(run: Run, few: Run, folder: Path, processes: int) -> dict[str, list[bytes]]:
    """The page's images, by figure. `few` is the run with only the scenarios whose curves are drawn."""
    drawings: dict[str, list[Drawing]] = {}

    def add(name: str, draw: Callable[[list[str]], Figure], items: list[str], size: int = _PANELS) -> None:
        if pages := _pages(items, size):
            drawings[name] = [lambda: save(draw(items), folder / name)]
            drawings[name] += [partial(_png_of, draw, page) for page in pages if len(pages) > 1]

    for name, draw in figures.by_scenario(run).items():
        add(name, partial(draw, few), few.scenarios)
    add("loads", partial(figures.loads, run), sites.some_loads(run, run["loads"].scenario.values.tolist()))
    add("records", partial(records.record_figure, run), list(run.record.description.load_evidence), DRAWN)
    if run.summarised:
        add("code", partial(code_figures.over_ratios, run), list(run.by_action)[:_MOST_ACTIONS], DRAWN)
        swept = [action for action, own in sites.countries(run).items() if own.dead_to_live.nunique() > 1]
        add("sites", partial(code_figures.over_sites, run), swept[:_MOST_ACTIONS], DRAWN)
    drawings["strength"] = [lambda: save(figures.strength(run), folder / "strength")]
    fits = {f"fit {number}": _fit_drawings(fit) for number, fit in enumerate(run.fits)}
    images = draw_all(drawings | fits, processes)
    # A figure of several pages is saved whole, and shown page by page.
    return images | {name: images[name][1:] for name in drawings if len(images[name]) > 1}


def _png_of(draw: Callable[[list[Item]], Figure], items: list[Item]) -> bytes:
    return png(draw(items))


def _fit_drawings(fit: Evidence) -> list[Drawing]:
    largest = sorted(range(len(fit.groups)), key=lambda k: -fit.groups[k].pieces)[:_MOST_GROUPS]
    return [partial(_png_of, partial(fit_figure, fit), page) for page in _pages(sorted(largest))]
