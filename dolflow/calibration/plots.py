"""Fitted against observed failure curves, and the chains."""

import numpy as np
from matplotlib.figure import Figure

from dolflow import plotting
from dolflow.calibration.curves import Panel
from dolflow.calibration.result import Result
from dolflow.models import MODELS

_MOST_PANELS = 40


def fit_figure(panels: list[Panel], results: dict[str, Result], footnote: str) -> Figure:
    shown = sorted(sorted(range(len(panels)), key=lambda k: -panels[k].pieces)[:_MOST_PANELS])
    figure, axes = plotting.panels(len(shown))
    for k, axis in zip(shown, axes, strict=True):
        panel = panels[k]
        x = np.r_[panel.grid[0], np.maximum(panel.steps, panel.grid[0]), panel.end]
        shares = np.r_[0.0, panel.shares]
        axis.step(x, np.r_[shares, shares[-1]], where="post", color="black", linewidth=1.1, label="Observed")
        for name, result in results.items():
            style = plotting.line_style(list(MODELS).index(name))
            low, mean, high = result.bands[k]
            axis.fill_between(panel.grid, low, high, color=style["color"], alpha=0.13, linewidth=0)
            axis.plot(panel.grid, mean, label=MODELS[name].label, **style)
        axis.set_title(f"{panel.title} (n = {panel.pieces})", fontsize=9.5)
        axis.set_xscale("log" if panel.held else "linear")
        axis.set(xlabel="Time (h)" if panel.held else "Stress (MPa)", ylabel="Share failed", ylim=(0, None))
    left_out = f" The {_MOST_PANELS} largest of {len(panels)} panels." if len(shown) < len(panels) else ""
    return plotting.finish(figure, f"Posterior means and 95% bands.{left_out} {footnote}")


def chain_figure(result: Result, footnote: str) -> Figure:
    posterior = result.posterior
    chains = posterior.parameters
    varying = np.flatnonzero(np.ptp(chains, axis=(0, 1)))
    stride = max(chains.shape[1] // 400, 1)
    figure, axes = plotting.panels(len(varying), height=1.9)
    for column, axis in zip(varying, axes, strict=True):
        for index, values in enumerate(chains[:, ::stride, column]):
            axis.plot(stride * np.arange(len(values)), values, linewidth=0.5, alpha=0.7, label=f"Chain {index}")
        axis.set_title(posterior.fit.columns[column], fontsize=9.5)
        axis.set_xlabel("Iteration")
        if chains[:, :, column].max() > 1000 * chains[:, :, column].min() > 0:
            axis.set_yscale("log")
    return plotting.finish(figure, footnote)
