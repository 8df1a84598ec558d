"""The look that all figures share. Line style, not colour alone, tells models apart."""

import textwrap
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

_COLOURS = ("#0b5394", "#b45309", "#166534", "#7e22ce", "#9f1239")
_DASHES = ((5, 2), (1, 1.3), (6, 1.5, 1, 1.5), (3, 1.2, 1, 1.2, 1, 1.2), (10, 2))


def line_style(index: int) -> dict[str, Any]:
    """Keyword arguments for the line of the `index`-th model."""
    index %= len(_COLOURS)
    return {"color": _COLOURS[index], "linestyle": (0, _DASHES[index]), "linewidth": 1.6}


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def panels(count: int, *, height: float = 3.1) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels in two columns, with a strip below for a legend and a footnote.

    The margins are fixed because automatic layout would draw every figure twice.
    """
    columns = min(count, 2)
    rows = -(-count // columns)
    width, total = (9.0 if columns == 2 else 7.0), rows * height + 0.85
    figure = Figure(figsize=(width, total))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.75 / width,
        right=0.98,
        top=1 - 0.35 / total,
        bottom=1.3 / total,
        wspace=0.2,
        hspace=0.85 / (height - 0.85),
    )
    axes = [figure.add_subplot(grid[divmod(index, columns)]) for index in range(count)]
    for panel in axes:
        panel.grid(color="0.9", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def finish(figure: Figure, footnote: str = "") -> Figure:
    """Add the first panel's legend, and a footnote, below the panels."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    height = figure.get_figheight()
    if handles:
        figure.legend(
            handles,
            labels,
            loc="lower center",
            bbox_to_anchor=(0.5, 0.38 / height),
            frameon=False,
            ncols=len(labels) if len(labels) < 6 else -(-len(labels) // 2),
            handlelength=3,
            fontsize=min(figure.get_figwidth() + 0.5, 9),
            columnspacing=1.2,
        )
    lines = textwrap.fill(footnote, int(figure.get_figwidth() * 17), max_lines=3, placeholder=" …")
    figure.text(0.5, 0.05 / height, literal(lines), ha="center", va="bottom", fontsize=7, color="0.25")
    return figure


def save(figure: Figure, stem: Path) -> None:
    """Write `stem.png` and `stem.pdf`."""
    figure.savefig(f"{stem}.png", dpi=130)
    figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
