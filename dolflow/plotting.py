"""The look that all figures share. Line style, not colour alone, tells models apart."""

import io
import textwrap
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

_COLOURS = ("#0b5394", "#b45309", "#166534", "#7e22ce", "#9f1239", "#0e7490", "#4d4d00", "#be185d")
_DASHES = ((5, 2), (1, 1.3), (6, 1.5, 1, 1.5), (3, 1.2, 1, 1.2, 1, 1.2), (10, 2))
POINTS: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 2.8, "linestyle": "none", "zorder": 3}
SHADE: dict[str, Any] = {"color": "0.5", "alpha": 0.16, "linewidth": 0, "zorder": 0}


def line_styles(names: Iterable[str], bundled: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Keyword arguments for each model's line. A bundled model has its own, whichever others are there."""
    return {
        name: {"color": _COLOURS[k % len(_COLOURS)], "linestyle": (0, _DASHES[k % len(_DASHES)]), "linewidth": 1.6}
        for k, name in enumerate(dict.fromkeys([*bundled, *names]))
    }


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def panels(count: int, *, height: float = 3.1, columns: int = 2) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels in columns, with a strip below for a legend and a footnote.

    The margins are fixed because automatic layout would draw every figure twice.
    """
    columns = min(count, columns)
    rows = -(-count // columns)
    width, total = (9.0 if columns > 1 else 7.0), rows * height + 1.0
    figure = Figure(figsize=(width, total))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.85 / width,
        right=0.98,
        top=1 - 0.35 / total,
        bottom=1.45 / total,
        wspace=0.12 * max(columns, 2),
        hspace=0.85 / (height - 0.85),
    )
    axes = [figure.add_subplot(grid[divmod(index, columns)]) for index in range(count)]
    for panel in axes:
        panel.grid(color="0.9", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.ticklabel_format(axis="y", useOffset=False)  # it would stand where the title does
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def finish(figure: Figure, footnote: str = "") -> Figure:
    """Add one legend for all panels, and a footnote, below them."""
    entries = {
        label: mark for axis in figure.axes for mark, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    handles, labels = list(entries.values()), list(entries)
    height = figure.get_figheight()
    if handles:
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 0.42 / height)}
        columns, size = len(labels) if len(labels) < 6 else -(-len(labels) // 2), min(figure.get_figwidth() + 0.5, 9)
        draw = partial(figure.legend, handles, labels, frameon=False, ncols=columns, handlelength=3, columnspacing=1.2)
        legend = draw(fontsize=size, **place)
        if (excess := legend.get_window_extent().width / figure.bbox.width) > 1:  # users' names can be long
            legend.remove()
            draw(fontsize=0.97 * size / excess, **place)
    lines = textwrap.fill(footnote, int(figure.get_figwidth() * 17), max_lines=3, placeholder=" …")
    figure.text(0.5, 0.05 / height, literal(lines), ha="center", va="bottom", fontsize=7, color="0.25")
    return figure


def png(figure: Figure) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=130, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def save(figure: Figure, stem: Path) -> bytes:
    """Write `stem.png` and `stem.pdf`, and return the first."""
    Path(f"{stem}.png").write_bytes(image := png(figure))
    figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
    return image
