"""The self-contained page that says whether the groups differ."""

from collections.abc import Mapping
from pathlib import Path

from dolflow.comparison import tables
from dolflow.comparison.figure import comparison_figure
from dolflow.comparison.folders import PAGE
from dolflow.comparison.groups import Groups
from dolflow.comparison.verdict import MARGIN, Comparison
from dolflow.plotting import save
from dolflow.reporting.templating import page_environment
from dolflow.tables import write_text
from dolflow.version import __version__


def write_comparison(
    folder: Path,
    groups: Groups,
    comparison: Comparison,
    models: Mapping[str, str],
    cautions: list[str],
    warnings: Mapping[str, list[str]],
) -> None:
    """The page, its figure and its tables. `models` has their labels, and `warnings` goes by group."""
    tables.write_tables(folder, groups, comparison)
    environment = page_environment("dolflow.comparison")
    environment.globals |= {"tables": tables}
    shared = [text for text in next(iter(warnings.values())) if all(text in own for own in warnings.values())]
    page = environment.get_template(PAGE).render(
        groups=groups,
        comparison=comparison,
        models=models,
        image=save(comparison_figure(comparison, models), folder / "comparison"),
        margin=f"{MARGIN - 1:.0%}",
        notes=list(dict.fromkeys(filter(None, (group.prepared.note for group in groups.members)))),
        cautions=cautions,
        shared=shared,
        warnings={label: [text for text in own if text not in shared] for label, own in warnings.items()},
        version=__version__,
    )
    write_text(folder / PAGE, page)
