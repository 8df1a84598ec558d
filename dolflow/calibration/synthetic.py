"""Synthetic experiments."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from dolflow.calibration.trials import Trials
from dolflow.errors import InputError, suggest
from dolflow.models import MODELS, paths
from dolflow.models.base import DamageModel, reference_rate
from dolflow.models.extras import required_columns
from dolflow.models.own import is_own, load_model, try_in_tests, try_model
from dolflow.numerics import Array
from dolflow.tables import write_csv
from dolflow.units import HOURS_PER_YEAR, STANDARD_RATE

_MOST_PIECES = 1_000_000


@dataclass(frozen=True)
class Group:
    pieces: float
    rate: float = STANDARD_RATE
    load: float = math.inf
    hold: float = math.inf  # when the survivors' second ramp begins
    until: float = math.inf  # when survivors are censored
    inspect: float = math.inf  # hours between looks at a hold, if its failures are not seen

    @classmethod
    def of(cls, given: Mapping[str, float]) -> "Group":
        where = "Group " + ",".join(f"{key}={value}" for key, value in given.items())
        names = [field.name for field in fields(cls)]
        for key, value in given.items():
            if key not in names:
                raise InputError(f"{where}: there is no '{key}'. {suggest(key, names)}")
            if not 0 < value < math.inf:
                raise InputError(f"{where}: {key} must be a number above 0.")
        if given.get("pieces", 0.5) % 1 or given["pieces"] > _MOST_PIECES:
            raise InputError(f"{where}: give pieces, a whole number up to {_MOST_PIECES}.")
        group = cls(**given)
        if "load" in given and not given.keys() & {"hold", "until"}:
            raise InputError(f"{where}: end the load with hold (a second ramp) or until (censoring).")
        if "hold" in given and not group.load / group.rate < group.hold:
            raise InputError(f"{where}: a hold needs a load, and must end after the ramp has reached it.")
        if "inspect" in given and not group.load / group.rate <= group.inspect:
            raise InputError(f"{where}: inspect is for a hold. Give a load, and more hours than it takes to reach it.")
        if "load" in given and group.load > 1000:
            raise InputError(f"{where}: no wood bears that load. Give it in MPa.")
        return group


def find_model(given: Any) -> tuple[str, DamageModel]:
    """A bundled model by its name, or the user's own, with what to call it."""
    if is_own(given):
        model, _ = load_model(given, Path())
        return type(model).__name__, model
    if (name := given.lower()) not in MODELS:
        raise InputError(f"There is no model '{given}'. {suggest(name, MODELS)} One of your own is FILE.py:Class.")
    return name, MODELS[name]


def experiment(
    given: Any,
    theta: Mapping[str, float],
    groups: Sequence[Mapping[str, float]] | None,
    resolution: float,
    seed: int,
) -> Trials:
    """Without `groups`: ramps, a year's hold with a second ramp, and a censored hold, scaled to the product."""
    name, model = find_model(given)
    if missing := [column for column in required_columns(model, theta) if column not in theta]:
        raise InputError(f"The {name} model needs the parameters {', '.join(missing)}.")
    if not all(map(math.isfinite, theta.values())):
        raise InputError(f"The {name} model's parameters must be finite numbers.")
    if problem := model.check(theta):
        raise InputError(f"The {name} model's parameters: {problem}")
    if is_own(given):
        try_model(model, "", theta)
        try_in_tests(model, theta, float(np.median(_strengths(model, theta))), reference_rate(theta))
    if not 0 <= resolution < math.inf or seed < 0:
        raise InputError("--resolution and --seed cannot be negative.")
    design = [Group.of(group) for group in groups or _usual_groups(model, theta)]
    counts = [int(group.pieces) for group in design]
    columns = np.repeat([(g.rate, g.load, g.hold, g.until, g.inspect) for g in design], counts, axis=0).astype(float)
    rate, load, hold, until, inspect = columns.T
    time = paths.failure_times(model, theta, columns[:, :3].copy(), np.random.default_rng(seed))
    if np.isinf(np.minimum(time, until)).any():
        raise InputError(f"Some pieces never break under the {name} model. Give their group an 'until'.")
    failed = time <= until
    found, end = failed & np.isfinite(inspect) & (time <= hold), np.minimum(hold, until)
    hold = np.where(np.minimum(time, until) > hold, hold, np.inf)
    intact_at = np.full(len(time), np.nan)
    intact_at[found] = (np.ceil(time[found] / inspect[found]) - 1) * inspect[found]
    if resolution:
        time = np.round(np.round(time / resolution) * resolution, 12)
    time = np.where(found, np.minimum(intact_at + inspect, end), time)
    origin = np.array([f"piece {index + 1}" for index in range(len(time))])
    return Trials(
        np.where(failed, time, until), failed, rate, load, hold, resolution * (failed & ~found), origin, intact_at
    )


def _strengths(model: DamageModel, theta: Mapping[str, float]) -> Array:
    """In the short-term test."""
    rate = reference_rate(theta)
    strengths = rate * paths.failure_times(
        model, theta, np.tile([rate, np.inf, np.inf], (2000, 1)), np.random.default_rng(0)
    )
    if np.isinf(np.median(strengths)):
        raise InputError(f"Most pieces never break in a ramp at {rate:.4g} MPa/h. Check the parameters and `fails`.")
    return strengths


def _usual_groups(model: DamageModel, theta: Mapping[str, float]) -> list[dict[str, float]]:
    rate, strengths = reference_rate(theta), _strengths(model, theta)
    low, high = (float(f"{value:.2g}") for value in np.quantile(strengths, [0.05, 0.2]))
    return [
        {"pieces": 140, "rate": rate},
        {"pieces": 200, "rate": rate, "load": high, "hold": HOURS_PER_YEAR},
        {"pieces": 100, "rate": rate, "load": low, "until": HOURS_PER_YEAR},
    ]


def write_tests(path: Path, trials: Trials, label: str) -> None:
    """The column `synthetic` makes a calibration say that it is one."""
    load, hold = (np.where(np.isinf(values), np.nan, values) for values in (trials.load, trials.hold))
    time, intact_at = ([float(f"{value:.13g}") for value in values] for values in (trials.time, trials.intact_at))
    columns: dict[str, Iterable[Any]] = {"time (h)": time, "failed": trials.failed.astype(int)}
    columns |= {"rate (MPa/h)": np.where(trials.rate == STANDARD_RATE, np.nan, trials.rate)}
    columns |= {"load (MPa)": load, "hold (h)": hold}
    if trials.inspected.any():
        columns["intact_at (h)"] = intact_at
    columns["synthetic"] = [label] + [None] * (len(trials) - 1)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_csv(path, list(columns), zip(*columns.values(), strict=True))
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --out.") from None
