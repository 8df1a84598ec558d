"""The uncertainty that is left, against pieces and months."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dolflow.planning.ranking import PREFIXES, Row
from dolflow.planning.result import rows_of
from dolflow.plotting import SHADE, finish, line_styles, panels


def remaining(plan: xr.DataTree) -> Figure:
    figure, axes = panels(4)
    rows, best, given = rows_of(plan, "budgets"), rows_of(plan, "plan")[0], plan.attrs
    for k, panel in enumerate(axes):
        prefix, (x, other) = PREFIXES[k // 2], (("pieces", "months"), ("months", "pieces"))[k % 2]
        _curves(panel, rows, x, other, given[other], prefix)
        own = [row for row in rows if row[other] == given[other]]
        ticks = [row[x] for row in own]
        panel.fill_between(ticks, [row[f"{prefix}sd_floor"] for row in own], label="floor", **SHADE)
        panel.axhline(best[f"{prefix}sd_now"], color="black", linewidth=1, label="now")
        panel.plot(given[x], best[f"{prefix}sd_expected"], "o", color="black", label="this plan")
        panel.set(xscale="log", xlabel=x.capitalize(), ylim=(0, 1.1 * best[f"{prefix}sd_now"] or 1))
        panel.set_ylabel(f"Standard deviation of ln {'$K_D$' if prefix else 'φ'}")
        panel.set_xticks(ticks, [f"{tick:,.6g}" for tick in ticks])
        panel.minorticks_off()
    warned = " Read the warnings in plan.html." * bool(given["warnings"])
    return finish(figure, f"{given['scenario']}, β = {given['target_beta']:g} ({given['period']}).{warned}")


def _curves(panel: Axes, rows: list[Row], x: str, other: str, given: float, prefix: str) -> None:
    values, lines = sorted({row[other] for row in rows}), {}
    styles = line_styles(["least", "given", "most"], [])
    for value, name in sorted({values[0]: "least", values[-1]: "most", given: "given"}.items()):
        own = [row for row in rows if row[other] == value]
        xs, ys = [row[x] for row in own], [row[f"{prefix}sd_expected"] for row in own]
        (lines[f"{value:,.6g} {other}"],) = panel.plot(xs, ys, **styles[name])
    panel.legend(lines.values(), lines, frameon=False, fontsize=8, ncols=3, loc=(0, 1), columnspacing=1)
