"""Each group's K_D beside its ratio to the first group's."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from dolflow.comparison.ratios import ENDS
from dolflow.comparison.verdict import MARGIN, Comparison
from dolflow.plotting import SHADE, line_styles, literal

_MARKERS = "osD^vP"
_MOST_LINES = 56  # beyond which single loads are left to the tables
_LONGEST = 28
_TICKS = np.array([0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0])


def comparison_figure(comparison: Comparison, labels: Mapping[str, str]) -> Figure:
    """`labels` are the models'."""
    values, count = comparison.values, len(comparison.measured)
    models = [
        (0, k, f"{labels[name]} model ({weight:.2f})") for k, (name, weight) in enumerate(comparison.weights.items(), 1)
    ]
    models = models if len(models) > 1 else []
    loads = [(k, 0, _drawable(name, f"load {k}")) for k, name in enumerate(values.scenario.values.tolist())]
    rows = (loads if count * len(loads + models) <= _MOST_LINES else loads[:1]) + models
    figure = Figure(figsize=(9, 1.5 + len(rows) * (0.14 + 0.12 * count)), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for index, style in enumerate(line_styles(map(str, range(count)), []).values()):
        look = {"color": style["color"], "marker": _MARKERS[index % len(_MARKERS)]}
        places = np.arange(len(rows)) + 0.8 * ((index + 0.5) / count - 0.5)
        name = f"{index + 1}. {_drawable(comparison.measured[index].label, 'group')}"
        _intervals(left, values.isel(group=index), "k_d", rows, places, look | {"label": name})
        if index:  # the first pairs are those with the first group
            _intervals(right, comparison.ratios.isel(pair=index - 1), "ratio", rows, places, look)
    left.set_yticks(range(len(rows)), [name for _, _, name in rows])
    left.get_yticklabels()[0].set_fontweight("bold")
    left.set(ylim=(len(rows) - 0.5, -0.5), xlabel="$K_D$")
    _ratio_axis(right)
    for panel in (left, right):
        panel.grid(axis="x", color="0.9", linewidth=0.6)
        panel.spines[["top", "right"]].set_visible(False)
        for row in range(1, len(rows)):
            panel.axhline(row - 0.5, color="0.4" if row in (1, len(rows) - len(models)) else "0.9", linewidth=0.6)
    figure.legend(loc="outside lower center", frameon=False, ncols=min(count, 3))
    return figure


def _intervals(
    panel: Axes, table: xr.Dataset, name: str, rows: list[tuple[int, int, str]], places: np.ndarray, look: dict
) -> None:
    middle, lower, upper = (np.array([table[name + end].values[row[:2]] for row in rows]) for end in ENDS)
    panel.hlines(places, lower, upper, color=look["color"], linewidth=1.6, zorder=3)
    panel.plot(middle, places, linestyle="none", markersize=4.5, zorder=3, **look)


def _ratio_axis(panel: Axes) -> None:
    panel.axvspan(1 / MARGIN, MARGIN, **SHADE)
    panel.axvline(1, color="black", linewidth=0.8)
    panel.set(xscale="log", xlabel="$K_D$ over that of group 1")
    low, high = panel.get_xlim()
    ticks, gap = [1.0], np.log(high / low) / 11
    for tick in sorted(_TICKS[(low < _TICKS) & (high > _TICKS)], key=lambda value: abs(np.log(value))):
        if min(abs(np.log(tick / np.array(ticks)))) > gap:
            ticks.append(tick)
    panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    panel.xaxis.set_minor_locator(NullLocator())


def _drawable(text: str, otherwise: str) -> str:
    """The page's tables have the full text, in any script."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    if not all(font.get_char_index(ord(letter)) for letter in text):
        return otherwise
    return literal(text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…")
