"""Fitted against observed shares failed, on lognormal probability paper, where the weakest pieces show."""

import textwrap
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from dolflow import plotting
from dolflow.fits.evidence import Evidence, Group, ModelEvidence
from dolflow.models import MODELS
from dolflow.numerics import Array

_PERCENTS = np.array([0.01, 0.1, 1, 5, 20, 50, 80, 95, 99, 99.9])


def _score(shares: Sequence[float] | Array) -> Array:
    return np.array([NormalDist().inv_cdf(share) for share in np.clip(shares, 1e-12, 1 - 1e-12)])


def fit_figure(evidence: Evidence, groups: Sequence[int], footnote: str = "") -> Figure:
    figure, axes = plotting.panels(len(groups))
    styles = plotting.line_styles(evidence.models, MODELS)
    for index, axis in zip(groups, axes, strict=True):
        group, highs = evidence.groups[index], []
        axis.plot(group.steps, _score(_positions(evidence, group)), label="Tests", **plotting.POINTS)
        for name, model in evidence.models.items():
            low, mean, high = map(_score, model.bands[index])
            axis.fill_between(group.grid, low, high, color=styles[name]["color"], alpha=0.13, linewidth=0)
            axis.plot(group.grid, mean, label=plotting.literal(_label(name, model)), **styles[name])
            highs.append(high)
        if group.cut is not None:
            axis.axvspan(group.cut, 2 * group.end, label="Not fitted", **plotting.SHADE)
        _paper(axis, group, np.max(highs, axis=0))
    return plotting.finish(figure, f"Lognormal probability paper, with posterior means and 95% bands. {footnote}")


def _label(name: str, model: ModelEvidence) -> str:
    return model.label or (MODELS[name].label if name in MODELS else name)


def _positions(evidence: Evidence, group: Group) -> Array:
    """Hazen's plotting positions. A summary's shares are not those of single pieces."""
    return np.array(group.shares) - (0.0 if evidence.coarse else 0.5 / group.pieces)


def _paper(axis: Axes, group: Group, highest: Array) -> None:
    """From below the weakest piece to above the strongest. `highest` is the top of the bands."""
    low, high = _score([min(0.15 / group.pieces, 0.008), 1 - 0.25 / group.pieces])
    top = max([highest[-1], *_score(group.shares[-1:]) + 0.3, low + 1.5])
    axis.set_yticks(_score(_PERCENTS / 100), [f"{percent:g}%" for percent in _PERCENTS])
    start = min([group.grid[max(int(np.argmax(highest > low)) - 1, 0)], *(0.9 * x for x in group.steps[:1])])
    span = (max(start, group.grid[0]), 1.05 * group.end)
    axis.set(xscale="log", xlim=span, ylim=(low, min(top, high)), ylabel="Share failed")
    axis.set_xlabel("Time (h)" if group.held else "Stress (MPa)")
    if span[1] < 1000 * span[0]:
        steps = (1, 2, 5) if span[1] > 25 * span[0] else (1, 1.5, 2, 3, 5, 7)
        axis.xaxis.set_major_locator(LogLocator(subs=steps) if span[1] > 4 * span[0] else MaxNLocator(6))
    axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.xaxis.set_minor_locator(NullLocator())
    axis.set_title(textwrap.fill(f"{group.title} (n\u00a0=\u00a0{group.pieces})", 56), loc="left", fontsize=9)
