"""One file of test results."""

import difflib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dolflow.calibration.intake.rounding import resolution
from dolflow.calibration.trials import Trials
from dolflow.errors import InputError
from dolflow.numerics import Array
from dolflow.tables import Table, rate_factor, read_table, stress_factor, time_factor
from dolflow.units import HOURS_PER_YEAR, PSI_PER_MPA, STANDARD_RATE

_COLUMNS = ("time", "failed", "rate", "load", "hold", "synthetic")
_FACTORS = {"time": time_factor, "hold": time_factor, "load": stress_factor, "rate": rate_factor}
_STRONGEST = 1000.0  # MPa: no wood product comes near
_OUTCOMES = dict.fromkeys(("1", "true", "yes", "y", "failed", "broke", "broken"), True) | dict.fromkeys(
    ("0", "false", "no", "n", "censored", "survived"), False
)
# A missing column has a default, so one that is there under another name would be misread in silence.
_OTHER_NAMES = {
    "failed": r"fail(ed|s)?|^failures?$|censor\w*|status|event|surviv\w*|broken?|outcome",
    "rate": r"rates?|speed",
    "load": r"loads?|stress|level",
    "hold": r"hold\w*|held|reload\w*|unload\w*",
}
_NONE = ("NA", "N/A", "n/a", "-", "–", "—")  # as R writes, and people type, "does not apply"
_NUMBER = r"(\d+(?:\.\d+)?(?:e[+-]?\d+)?)"


@dataclass(frozen=True)
class Reading:
    """How to read what a file's own header leaves open."""

    time_unit: str | None = None
    stress_unit: str | None = None
    rate_unit: str | None = None
    resolution: float | None = None  # in the unit of the time column

    def __post_init__(self) -> None:
        for column, unit in self.units.items():
            _FACTORS[column](unit)
        if self.resolution is not None and not 0 <= self.resolution < np.inf:
            raise InputError(f"--resolution is {self.resolution}. Give a step of time, or 0 for exact times.")

    @property
    def units(self) -> dict[str, str]:
        time, stress = self.time_unit or "h", self.stress_unit or "MPa"
        return {"time": time, "hold": time, "load": stress, "rate": self.rate_unit or f"{stress}/{time}"}


@dataclass(frozen=True)
class TestFile:
    trials: Trials
    description: str
    synthetic: bool


def read_tests(path: Path, reading: Reading) -> TestFile:
    table = read_table(path, _COLUMNS, required=["time"], headerless=["time"])
    count = len(table.rows)
    values = {"rate": np.full(count, STANDARD_RATE), "load": np.full(count, np.inf)}
    values["hold"] = np.full(count, np.inf)
    recorded = table.numbers("time")
    if table.headerless:
        for name, value in _from_name(path).items():
            values[name][:] = value
        factor, failed = 1.0, recorded != values["hold"]  # a time that ends with the hold is a survivor's
        described = "times in h; the test from the file's name, in psi"
    else:
        _refuse_other_names(table)
        units = _units(table, reading)
        for name in values.keys() & units.keys():
            given = table.numbers(name, blank_ok=True, blanks=_NONE) * _FACTORS[name](units[name])
            values[name] = np.where(np.isnan(given), values[name], given)
        factor, failed = time_factor(units["time"]), _outcomes(table)
        described = ", ".join(f"{name} in {unit}" for name, unit in units.items())
        described += f"; not used: {', '.join(table.extra)}" if table.extra else ""
    time, rate, load, hold = recorded * factor, values["rate"], values["load"], values["hold"]
    _check_rows(table, time, failed, rate, load, hold)
    if reading.resolution is None:
        step = _steps(recorded, np.isfinite(load) * (1 + (time > load / rate) + (time >= hold)), failed)
    else:
        step = np.full(count, reading.resolution)
    # A piece that ended before the second ramp had the same test as one for which none was planned.
    hold = np.where(np.where(failed, time >= hold, time > hold), hold, np.inf)
    origin = np.array([table.where(index) for index in range(count)])
    trials = Trials(time, failed, rate, load, hold, step * factor * failed, origin)
    _refuse(
        table,
        trials.stress > _STRONGEST,
        f"the stress at this time is over {_STRONGEST:g} MPa, which is not wood. Name the units in the "
        "header, as in 'time (s)' and 'load (psi)'. For a hold, fill in its load on every row",
    )
    return TestFile(trials, f"{path}: {count} pieces; {described}", "synthetic" in table.columns)


def _steps(recorded: Array, phase: NDArray, failed: NDArray[np.bool_]) -> Array:
    step = resolution(recorded, np.where(failed, phase, -1))
    for same_test in (phase == 0, phase > 0):
        step[same_test & (recorded == 0)] = step[same_test & failed].min(initial=1.0)
    return step


def _from_name(path: Path) -> dict[str, float]:
    """The test, from a name in the convention of the paper's authors."""
    if ramp := re.fullmatch(f"ramp_{_NUMBER}", path.stem, re.IGNORECASE):
        return {"rate": float(ramp[1]) / PSI_PER_MPA}
    if held := re.fullmatch(f".+_{_NUMBER}_{_NUMBER}([YM])", path.stem, re.IGNORECASE):
        hours = float(held[2]) * HOURS_PER_YEAR / (1 if held[3] in "Yy" else 12)
        leap_day = 24.0 * (float(held[2]) == 4 and held[3] in "Yy")  # as in the authors' programs
        return {"load": float(held[1]) / PSI_PER_MPA, "hold": hours + leap_day}
    raise InputError(
        f"{path}: there is no header, so the name must say what the test was: ramp_RATE.txt in psi/h, or "
        "NAME_LOAD_1Y.txt (or 3M) in psi. Rename the file, or add a header such as 'time (h)'."
    )


def _refuse_other_names(table: Table) -> None:
    for extra in table.extra:
        name = re.sub(r"[(\[].*", "", re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", extra)).strip().lower()
        for column, pattern in _OTHER_NAMES.items():
            misspelt = sorted(name) == sorted(column) or difflib.get_close_matches(name, [column], cutoff=0.8)
            if column not in table.columns and (misspelt or re.search(rf"\b({pattern})\b", name)):
                meaning = " (1 failed, 0 censored)" * (column == "failed")
                raise InputError(
                    f"{table.path}: there is a column '{extra}' but none named '{column}'{meaning}. "
                    f"If that is what it holds, name it '{column}'. If not, remove it."
                )


def _units(table: Table, reading: Reading) -> dict[str, str]:
    """The unit of each column that holds anything. The header's own comes first."""
    filled = [name for name in _FACTORS if name in table.columns and set(table.texts(name)) - {"", *_NONE}]
    units = {name: table.unit(name) or reading.units[name] for name in ["time", *filled]}
    differs = {}
    for name, unit in units.items():
        try:
            differs[name] = _FACTORS[name](unit) != _FACTORS[name](reading.units[name])
        except InputError as error:
            raise InputError(f"{table.path}, column '{name}': {error}") from None
    related = {"hold": ["time"], "time": ["hold"], "rate": [] if reading.rate_unit else ["time", "load"]}
    related["load"] = ["rate"] if "rate" in units and _other_stress(units["rate"], reading) else []
    for name in units:
        for other in related[name]:
            if table.unit(name) is None and differs.get(other):
                raise InputError(
                    f"{table.path}: '{other}' is in {units[other]}, and '{name}' has no unit. "
                    f"Name it in the header, as in '{name} ({reading.units[name]})'."
                )
    return units


def _other_stress(rate_unit: str, reading: Reading) -> bool:
    stress = re.split(r"/(?=[^/]*$)| per ", rate_unit.lower())[0]
    return not reading.stress_unit and stress_factor(stress) != 1


def _outcomes(table: Table) -> NDArray[np.bool_]:
    if "failed" not in table.columns:
        return np.ones(len(table.rows), bool)
    words = [re.sub(r"[.,]0+$", "", text.lower().lstrip("'")) for text in table.texts("failed")]
    for index, word in enumerate(words):
        if word not in _OUTCOMES:
            raise InputError(
                f"{table.where(index)}, column 'failed': found '{word}'. Write 1 (failed) or 0 (censored)."
            )
    return np.array([_OUTCOMES[word] for word in words])


def _check_rows(table: Table, time: Array, failed: NDArray, rate: Array, load: Array, hold: Array) -> None:
    _refuse(table, time < 0, "the time is negative. Count it from the start of loading")
    _refuse(table, (time == 0) & ~failed, "a piece censored at time 0 was never tested. Remove the row")
    _refuse(table, rate <= 0, "the rate must be above 0. Leave it empty for the standard rate")
    _refuse(table, load <= 0, "the load must be above 0. Leave it empty for a ramp test")
    _refuse(table, np.isfinite(hold) & np.isinf(load), "there is a hold but no load. Give both or neither")
    _refuse(
        table,
        np.isfinite(load) & (load > _STRONGEST),
        f"the load is over {_STRONGEST:g} MPa, which is not wood. Name its unit, as in 'load (psi)'",
    )
    _refuse(
        table,
        np.isfinite(hold) & (hold <= load / rate),
        "the hold ends before the ramp reaches the load. Count it from the start of loading, "
        "and leave it empty if there was no second ramp",
    )


def _refuse(table: Table, wrong: NDArray[np.bool_], cause: str) -> None:
    if wrong.any():
        others = f" (and {wrong.sum() - 1} more)" if wrong.sum() > 1 else ""
        raise InputError(f"{table.where(int(wrong.argmax()))}{others}: {cause}.")
