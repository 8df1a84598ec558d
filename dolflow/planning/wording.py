"""What a plan says, on its page and in the terminal."""

import math
from collections.abc import Iterator

import xarray as xr

from dolflow.planning.experiments import MONTH
from dolflow.planning.ranking import Row
from dolflow.planning.request import AMPLE_DRAWS
from dolflow.planning.result import rows_of
from dolflow.reporting.labels import Text, duration, number

WORTHWHILE = 0.1  # the least narrowing that is called a help
_DOMINANT = 0.95  # of weight
_MOST_MOMENTS = 28  # rows of expected failures on the page


def sd(value: float) -> str:
    return number(value, 3 if value >= 0.01 else 4)


def _narrower(now: float, after: float) -> str:
    return f"{1 - after / now:.0%}" if now else "0%"


def budget(pieces: int, months: float) -> str:
    return f"{pieces:,} piece{'s' * (pieces != 1)} and {_months(months)}"


def _months(count: float) -> str:
    return f"{count:.4g} month{'s' * (count != 1)}"


def question(plan: xr.DataTree) -> str:
    given, models = plan.attrs, rows_of(plan, "models")
    weights = ", ".join(f"{row['label']} {row['weight']:.2f}" for row in models)
    weighing = f"{'Equal' if given['weights'] == 'equal' else 'Model'} weights: {weights}."
    return (
        f"For φ at β = {given['target_beta']:g} ({given['period']}), in the scenario {given['scenario']}, "
        f"under {given['code']}. {weighing if len(models) > 1 else 'Model: ' + models[0]['label'] + '.'}"
    )


def helps(plan: xr.DataTree) -> bool:
    now = rows_of(plan, "plan")[0]["sd_now"]
    return bool(plan.attrs["gain_is_clear"]) and plan.attrs["sd_promised"] <= (1 - WORTHWHILE) * now


def verdict(plan: xr.DataTree) -> str:
    best, given = rows_of(plan, "plan")[0], plan.attrs
    now, after = best["sd_now"], given["sd_promised"]
    change = f"the standard deviation of ln φ from {sd(now)} to {sd(after)}, or by {_narrower(now, after)}"
    within = budget(given["pieces"], given["months"])
    if helps(plan):
        return f"The best with {within}: {best['experiment']}. It is expected to narrow {change}."
    sure = after > (1 - WORTHWHILE) * now and plan["models"]["draws"].min() >= AMPLE_DRAWS
    return (
        f"No affordable test {'would help much' if sure else 'can be shown to help from so few draws'}. "
        f"The best with {within} ({best['experiment']}) would narrow {change}."
    )


def findings(plan: xr.DataTree) -> Iterator[str]:
    rows, given = rows_of(plan, "plan"), plan.attrs
    best = rows[0]
    if not helps(plan):
        yield _larger_budget(plan, best["sd_now"])
    yield (
        f"The floor for tests of {_months(given['months'])} is about {sd(given['sd_floor'])}, or "
        f"{given['sd_floor'] / best['sd_now']:.0%} of today's, and {sd(given['k_d_sd_floor'])} for ln K_D. "
        "That much is left even after every usual kind of group at once, with thousands of pieces in each."
    )
    yield _k_d(rows)
    if tied := [row for row in rows[1:] if row["tied_with_best"]]:
        shortest = min(tied, key=lambda row: row["months"])
        yield (
            f"{len(tied)} other candidate{' is' if len(tied) == 1 else 's are'} tied with the best, so choose among "
            "them by cost." + f" The shortest is {shortest['experiment']}." * (shortest["months"] < best["months"])
        )
    for place, row in enumerate(rows[1:], 2):
        if row["origin"] == "own":
            yield (
                f"The design of the earlier tests, at the same cost, would leave {sd(row['sd_expected'])}, or "
                f"{_narrower(row['sd_now'], row['sd_expected'])} less than now. It is number {place} of {len(rows)}."
            )
    yield from _of_models(plan, rows)


def _larger_budget(plan: xr.DataTree, now: float) -> str:
    given, tried = plan.attrs, rows_of(plan, "budgets")
    cost = given["pieces"] * given["months"]
    enough = [r for r in tried if r["sd_expected"] <= (1 - WORTHWHILE) * now and r["pieces"] * r["months"] > cost]
    if not enough:
        most = budget(tried[-1]["pieces"], tried[-1]["months"])
        return f"Even with {most}, that design would not narrow it by {WORTHWHILE:.0%}."
    row = min(enough, key=lambda row: (row["pieces"] * row["months"], row["months"]))
    return f"With {budget(row['pieces'], row['months'])}, it would narrow by {_narrower(now, row['sd_expected'])}."


def _k_d(rows: list[Row]) -> str:
    best, other = rows[0], min(rows, key=lambda row: row["k_d_sd_expected"])
    now, after = best["k_d_sd_now"], best["k_d_sd_expected"]
    text = f"The best test takes that of ln K_D from {sd(now)} to {sd(after)}."
    if other["k_d_sd_expected"] < after - best["k_d_sd_expected_se"]:
        text += f" For K_D alone, {other['experiment']} is better, and leaves {sd(other['k_d_sd_expected'])}."
    return text


def _of_models(plan: xr.DataTree, rows: list[Row]) -> Iterator[str]:
    models, best = rows_of(plan, "models"), rows[0]
    heaviest = max(models, key=lambda row: row["fit_weight"])
    if len(models) == 1:
        yield (
            f"All of this trusts the {heaviest['label']} model, also beyond the length of any test. "
            "Fit several models to see what their differences add."
        )
    elif plan.attrs["weights"] == "equal":
        yield (
            "Equal weights set aside what the earlier tests say of the models, and let the new test decide. "
            "A calibration on all the tests will weigh them by all the tests."
        )
    elif heaviest["fit_weight"] > _DOMINANT:
        other = min(rows, key=lambda row: row["sd_expected_equal"])
        yield (
            f"The {heaviest['label']} model has nearly all the weight, so this plan gives no credit for telling the "
            f"models apart. With equal weights, that of ln φ is {sd(best['sd_now_equal'])} now, and this test leaves "
            f"{sd(best['sd_expected_equal'])}"
            + (", the least of all." if other is best else f"; the least is {sd(other['sd_expected_equal'])}.")
            + " To plan for that, give --weights equal."
        )


def steps(plan: xr.DataTree) -> Iterator[str]:
    """One instruction for each group."""
    for row in rows_of(plan, "schedule"):
        rate, load, hold, until, inspect = (row[key] for key in ("rate", "load", "hold", "until", "inspect"))
        speed = f"{rate / 60:.3g} MPa/min" if rate >= 6 else f"{rate * 24:.3g} MPa/day"
        text = f"Group {row['group']}, {row['pieces']} piece{'s' * (row['pieces'] != 1)}: "
        text += f"load at {rate:.4g} MPa/h ({speed}) "
        if math.isnan(load):
            text += "until each piece breaks, and record that stress."
        else:
            place = f"percentile {row['percentile']:g}" if row["percentile"] else "below percentile 0.2"
            text += f"up to {load:g} MPa ({place} of short-term strength), and hold it. "
            text += "Record the stress at which any piece breaks on loading, and the time of each later failure."
            if not math.isnan(inspect):
                text = text.rpartition("Record")[0] + f"Every {inspect:g} h, record which pieces have broken."
            if hold < until or (math.isnan(until) and not math.isnan(hold)):
                text += f" At {_when(hold)}, unload the survivors and break each in a second ramp at the same rate."
        yield text + ("" if math.isnan(until) else f" At {_when(until)}, stop and record the survivors as unbroken.")


def _when(hours: float) -> str:
    return f"{hours:,.6g} h ({_months(hours / MONTH) if hours >= MONTH else duration(hours)})"


def failures(plan: xr.DataTree) -> Text:
    """A long test shows only some of its months."""
    rows = rows_of(plan, "failures")
    groups = list(dict.fromkeys(row["group"] for row in rows))
    moments = list(dict.fromkeys(row["by"] for row in sorted(rows, key=lambda row: row["hours"])))
    step = next((k for k in (1, 3, 6, 12) if len(moments) <= k * _MOST_MOMENTS), 24)
    ends = {row["group"]: row["by"] for row in rows}.values()
    shown = {row["by"] for row in rows if row["month"] <= 1 or not row["month"] % step or row["by"] in ends}
    cells = {(r["by"], r["group"]): f"{r['failed']:.0f} ({r['failed_lower']} to {r['failed_upper']})" for r in rows}
    lines = [[when, *(cells.get((when, group), "–") for group in groups)] for when in moments if when in shown]
    return Text(["Broken by", *(f"Group {group}" for group in groups)], lines)


def ranking(plan: xr.DataTree) -> Text:
    several = plan["models"].sizes["model"] > 1 and plan.attrs["weights"] != "equal"
    rows, header = rows_of(plan, "plan"), ["Experiment", "Months", "ln φ", "Error", "Tied", "ln K_D"]
    now = ["now", "", sd(rows[0]["sd_now"]), "", "", sd(rows[0]["k_d_sd_now"]), sd(rows[0]["sd_now_equal"])]
    lines = [
        [
            *(row["experiment"], f"{row['months']:.3g}", sd(row["sd_expected"]), sd(row["sd_expected_se"])),
            *("yes" * row["tied_with_best"], sd(row["k_d_sd_expected"]), sd(row["sd_expected_equal"])),
        ]
        for row in rows
    ]
    header += ["ln φ, equal weights"] * several
    return Text(header, [line[: len(header)] for line in (now, *lines)])


def parts(plan: xr.DataTree) -> Text:
    best, models = rows_of(plan, "plan")[0], rows_of(plan, "models")

    def cells(row: Row, part: str = "") -> list[str]:
        return [sd(row[f"{prefix}sd_{when}{part}"]) for prefix in ("", "k_d_") for when in ("now", "expected")]

    lines = [[row["label"], *(number(row[key]) for key in ("weight", "phi", "k_d")), *cells(row)] for row in models]
    for name, part in (("Within the models", "_within"), ("Between the models", "_between"), ("In all", "")):
        lines += [[name, "", "", "", *cells(best, part)]] * (len(models) > 1)
    return Text(["Model", "Weight", "φ", "K_D", "ln φ now", "ln φ after", "ln K_D now", "ln K_D after"], lines)
