"""The figures of a run."""

from collections.abc import Callable
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from dolflow.averaging.mixture import BMA
from dolflow.decision.codes import madison
from dolflow.models import MODELS
from dolflow.plotting import POINTS, SHADE, finish, line_styles, literal, panels
from dolflow.reporting.evidence import lasting_strengths
from dolflow.reporting.run import Run
from dolflow.units import HOURS_PER_YEAR

TARGET: dict[str, Any] = {"label": "Target β", "color": "#dc2626", "linewidth": 0.9, "zorder": 1.5}
_BAND: dict[str, Any] = {"color": "0.82", "linewidth": 0}
_DURATIONS = {
    "1 min": 1 / 60,
    "1 hour": 1,
    "1 day": 24,
    "1 month": 730,
    "1 year": HOURS_PER_YEAR,
    "50 years": 50 * HOURS_PER_YEAR,
}


def by_scenario(run: Run) -> dict[str, Callable[[Run, list[str]], Figure]]:
    """The figures that have a panel for each of the scenarios that they are given."""
    several = len(run.record.computation.service_lives) > 1
    return {"phi_beta": _phi_beta} | ({"service_life": _lives} if several else {})


def title(panel: Axes, text: str, room: int = 45) -> None:
    short = text if len(text) <= room else f"{text[: room - 15]}…{text[-14:]}"
    panel.set_title(literal(short), loc="left", fontsize=10, y=1.0)  # else matplotlib measures every tick to place it


def footnote(run: Run) -> str:
    return " ".join(["See the warnings in the report."] * bool(run.warnings) + run.origins)


def _legend(run: Run, name: str) -> str:
    """The weight explains a curve that is hidden under the average."""
    label = literal(run.label(name))
    return label if name == BMA or len(run.models) == 1 else f"{label} ({run.record.averaging.models[name].weight:.0%})"


def _phi_beta(run: Run, scenarios: list[str]) -> Figure:
    return _curves(run, run["summary"].sel(scenario=scenarios), "phi", "Performance factor φ")


def _lives(run: Run, scenarios: list[str]) -> Figure:
    lives = run["service_life"].sel(scenario=scenarios, phi=run.reference_phi)
    figure = _curves(run, lives, "life", f"Service life in years, at φ = {run.reference_phi:g}")
    for panel in figure.axes:
        panel.set_xscale("log")
        panel.set_xticks(lives.life.values, [f"{life:g}" for life in lives.life.values])
        panel.xaxis.set_minor_locator(NullLocator())
    return figure


def _curves(run: Run, data: xr.Dataset, along: str, label: str) -> Figure:
    figure, axes = panels(data.sizes["scenario"])
    x, styles = data[along].values, line_styles(run.models, MODELS) | {BMA: {"color": "black", "linewidth": 2}}
    marker = "o" if len(x) < 6 else None
    for panel, scenario in zip(axes, data.scenario.values, strict=True):
        own = data.sel(scenario=scenario)
        average = own.sel(model=BMA)
        for name in run.shown:
            curve = own.beta_mean.sel(model=name)
            panel.plot(x, curve, label=_legend(run, name), marker=marker, markersize=3, **styles[name])
        panel.plot(x, average.beta_predictive, label="Predictive", marker=marker, markersize=2, color="black", lw=0.8)
        panel.fill_between(x, average.beta_lower, average.beta_upper, label=f"{run.level} band", **_BAND)
        if len(x) == 1:
            panel.vlines(x, average.beta_lower, average.beta_upper, color=_BAND["color"], linewidth=8, zorder=1)
        for target in run.targets:
            panel.axhline(target, **TARGET)
        if (bounds := (own.unresolved > 0).values).any():
            at = own[along].broadcast_like(own.beta_mean).values[bounds]
            panel.plot(at, own.beta_mean.values[bounds], "x", color="black", label="Only a bound")
        panel.set(xlabel=label, ylabel="Reliability index β")
        title(panel, str(scenario))
    low, high = min(panel.get_ylim()[0] for panel in axes), max(panel.get_ylim()[1] for panel in axes)
    for panel in axes:
        panel.set_ylim(low, high)
    return finish(figure, footnote(run))


def loads(run: Run, scenarios: list[str]) -> Figure:
    live = run["loads"].live_load
    figure, axes = panels(len(scenarios), height=2.2)
    for panel, scenario in zip(axes, scenarios, strict=True):
        panel.step(live.time, live.sel(scenario=scenario), where="post", color="0.15", linewidth=0.7)
        panel.set(xlabel="Years", ylabel="Live load / nominal")
        panel.set_ylim(min(0.0, float(live.min())), max(1.0, 1.05 * float(live.max())))
        title(panel, run.record.cases[scenario].load)
    return finish(figure, "One simulated history of each load, without dead load.")


def strength(run: Run) -> Figure:
    figure, (panel,) = panels(1, height=3.8)
    data, styles = run["strength"], line_styles(run.models, MODELS)
    hours = data.hours.values
    for name in run.models:
        own, style = data.sel(model=name), styles[name]
        panel.plot(hours, own.ratio_mean, label=literal(run.label(name)), **style)
        panel.fill_between(hours, own.ratio_lower, own.ratio_upper, color=style["color"], alpha=0.15, linewidth=0)
    panel.plot(hours, madison(hours), color="0.35", linewidth=1, label="Madison curve")
    for fit in run.fits:
        for times, ratios in lasting_strengths(fit, float(data.reference_rate.sel(model=next(iter(fit.models))))):
            panel.plot(times, ratios, label="Tests", **POINTS)
    if run.fits:
        panel.axvspan(min(fit.longest for fit in run.fits), hours[-1], label="Not tested", **SHADE)
    panel.set(xscale="log", xlabel="Time to failure under constant load", ylabel="Load / short-term strength")
    panel.set_xticks(list(_DURATIONS.values()), list(_DURATIONS))
    panel.set_xlim(hours[0], hours[-1])
    panel.xaxis.set_minor_locator(NullLocator())
    title(panel, f"The median piece, with {run.level} bands")
    return finish(figure, footnote(run))
