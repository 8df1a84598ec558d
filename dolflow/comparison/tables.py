"""The comparison's tables, for the page and as CSV files."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from dolflow.calibration.intake.scale import ramp_quantile
from dolflow.comparison.groups import Groups
from dolflow.comparison.ratios import ENDS, QUANTITIES, RATIOS
from dolflow.comparison.verdict import Comparison
from dolflow.reporting.labels import Text, duration, interval, number
from dolflow.tables import write_csv

_MOST_PAIRS = 6  # with more, the details are of the pairs with the first group


def _cell(table: xr.Dataset, name: str, place: tuple[int, int, int], digits: int = 2) -> str:
    middle, lower, upper = (float(table[name + end].values[place]) for end in ENDS)
    return interval(middle, lower, upper, digits)


def _pairs(comparison: Comparison) -> list[str]:
    return [f"{verdict.group} ÷ {verdict.against}" for verdict in comparison.verdicts]


def detailed_pairs(comparison: Comparison) -> list[str]:
    pairs = _pairs(comparison)
    return pairs if len(pairs) <= _MOST_PAIRS else pairs[: len(comparison.measured) - 1]


def verdicts(comparison: Comparison) -> Text:
    rows = [
        [pair, verdict.words, *(_cell(comparison.ratios, name, (index, 0, 0)) for name in RATIOS.values())]
        for index, (pair, verdict) in enumerate(zip(_pairs(comparison), comparison.verdicts, strict=True))
    ]
    return Text(["Ratio", "Verdict on K_D", "K_D", "Short-term strength", "Long-term strength"], rows, 2)


def tests(groups: Groups, comparison: Comparison) -> Text:
    rows = []
    for index, group in enumerate(groups.members):
        trials = group.prepared.trials
        digits = 1 + (group.prepared.characteristic_strength < 10)
        counts = [f"{trials.ramp.sum():,}", f"{(~trials.ramp).sum():,}", duration(group.longest)]
        strengths = [_cell(comparison.values, name, (index, 0, 0), digits) for name in ("short_term", "long_term")]
        rows.append([f"{index + 1}. {group.label}", *counts, number(ramp_quantile(trials, 0.5, 5), digits), *strengths])
    header = ["Group", "Ramps", "Holds", "Longest test", "Ramps' median, MPa"]
    return Text([*header, "Short-term strength, MPa", "Long-term strength, MPa"], rows)


def by_load(comparison: Comparison) -> Text:
    names = comparison.values.scenario.values.tolist()
    return Text(["Load", *_header(comparison)], [[name, *_row(comparison, k, 0)] for k, name in enumerate(names)])


def by_model(comparison: Comparison, labels: Mapping[str, str]) -> Text:
    rows = [["Average", "", *_row(comparison, 0, 0)]]
    for k, (name, weight) in enumerate(comparison.weights.items(), 1):
        rows.append([labels[name], number(weight), *_row(comparison, 0, k)])
    return Text(["Model", "Joint weight", *_header(comparison)], rows)


def own_weights(comparison: Comparison, labels: Mapping[str, str]) -> Text:
    rows = [[group.label, *map(number, group.weights.values())] for group in comparison.measured]
    return Text(["Weights of each group alone", *labels.values()], rows)


def _header(comparison: Comparison) -> list[str]:
    return [*(f"K_D, {group.label}" for group in comparison.measured), *detailed_pairs(comparison)]


def _row(comparison: Comparison, load: int, model: int) -> list[str]:
    own = [_cell(comparison.values, "k_d", (k, load, model)) for k in range(len(comparison.measured))]
    return own + [_cell(comparison.ratios, "ratio", (k, load, model)) for k in range(len(detailed_pairs(comparison)))]


def write_tables(folder: Path, groups: Groups, comparison: Comparison) -> None:
    own = comparison.values.assign_coords(folder=("group", [group.folder for group in groups.members]))
    rows = own.to_dataframe(["group", "scenario", "model"]).reset_index()
    columns = ["group", "folder", "scenario", "model", "weight", *(name + end for name in QUANTITIES for end in ENDS)]
    write_csv(folder / "groups.csv", columns, rows[columns].itertuples(index=False))

    rows = comparison.ratios.to_dataframe(["pair", "scenario", "model"]).reset_index()
    primary = ~rows.duplicated("pair")
    rows = rows.assign(level=comparison.ratios.level, verdict=rows.verdict.where(primary, ""), warning="")
    rows.loc[primary, "warning"] = [
        " ".join(filter(None, ["" if comparison.sound else "Provisional.", verdict.obstacle]))
        for verdict in comparison.verdicts
    ]
    ratios = [name + end for name in RATIOS.values() for end in ENDS]
    columns = ["group", "against", "scenario", "model", "weight", *ratios, "level", "verdict", "warning"]
    write_csv(folder / "comparison.csv", columns, rows[columns].itertuples(index=False))
