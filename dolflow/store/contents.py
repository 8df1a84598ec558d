"""The arrays that a store holds, each declared once."""

import math
from typing import Literal, NamedTuple

import numpy as np

from dolflow.estimate.beta_curves import ERROR_LEVELS, LEVELS
from dolflow.study.record import Computation

CURVE_HOURS = np.geomspace(0.01, 1e6, 17)
CURVE_DRAWS = 100
EXAMPLE_STEPS = 1200
ERROR_DRAWS = 64
CURVES = {"life": ("log_phi", "beta_deviation"), "first": ("first_year_log_phi", "first_year_beta_deviation")}
CASES = ("with DOL", "without DOL")
DRAWN = ("parameter", "theta")  # the fixed arrays that only the draws can give

Kind = Literal["block", "curve", "example"]


class Variable(NamedTuple):
    """An array that tasks fill."""

    kind: Kind  # the kind of task that writes it
    dims: tuple[str, ...]
    meaning: str
    dtype: str = "float64"
    bytes: float = 7.2  # about what a value takes, compressed
    rough: bool = False  # a Monte Carlo error, of which a compact store keeps two digits …
    sampled: bool = False  # … and perhaps only those of some draws


class Fixed(NamedTuple):
    """An array that is written with the store."""

    dims: tuple[str, ...]
    values: np.ndarray
    meaning: str


_DRAW = ("model", "draw", "scenario")
_CELL = (*_DRAW, "phi")
_REPEATS = (*_CELL, "life", "replicate")
_CASES = (*_CELL, "life", "case")
_LOG_PHI = Variable("block", (*_DRAW, "case", "beta"), "ln φ at which a draw has this β", "float32", 2.4)
_DEVIATION = Variable(
    "block", (*_DRAW, "case", "error_beta", "replicate"), "of each replicate's β there", "float32", 3.6, True, True
)
VARIABLES = {
    "p_f": Variable("block", _CELL, "failure probability over the study's years", bytes=4.7),
    "p_f_se": Variable("block", _CELL, "Monte Carlo standard error of p_f"),
    "p_f_no_dol": Variable("block", _CELL, "failure probability without duration of load", bytes=4.7),
    "p_f_no_dol_se": Variable("block", _CELL, "Monte Carlo standard error of p_f_no_dol"),
    "p_f_replicates": Variable("block", _REPEATS, "independent estimates of p_f, for every service life", bytes=3.6),
    "p_f_no_dol_replicates": Variable("block", _REPEATS, "the same without duration of load", bytes=3.6),
    "p_f_lives": Variable("block", _CASES, "failure probability for every service life", bytes=4.0),
    "cell_beta_se": Variable("block", _CASES, "Monte Carlo standard error of β", "float32", rough=True),
    "cell_beta_deviation": Variable(
        "block", (*_CASES, "replicate"), "of each replicate's β", "float32", rough=True, sampled=True
    ),
    "log_phi": _LOG_PHI,
    "beta_deviation": _DEVIATION,
    "first_year_log_phi": _LOG_PHI._replace(meaning="ln φ at which a draw has this β in its first year"),
    "first_year_beta_deviation": _DEVIATION,
    "strength_ratio": Variable(
        "curve",
        ("model", "curve_draw", "duration"),
        "constant load that half the pieces survive, over the median short-term strength",
    ),
    "fifth_percentile": Variable("curve", ("model", "curve_draw"), "of short-term strength, MPa"),
    "example_load": Variable("example", ("scenario", "time"), "largest live load in each step of one history"),
}


def variable_names(study: Computation, version: int, compact: bool) -> tuple[str, ...]:
    if compact:
        cells = ["cell_beta_se", "cell_beta_deviation", *["p_f_lives"] * (len(study.service_lives) > 1)]
    else:
        cells = ["p_f_se", "p_f_no_dol_se", "p_f_replicates", "p_f_no_dol_replicates"]
    curves = [*CURVES["life"] * (version >= 2), *CURVES["first"] * study.first_year]
    return ("p_f", "p_f_no_dol", *cells, *curves, "strength_ratio", "fifth_percentile", "example_load")


def sampled(draws: int) -> slice:
    """Those of a model's draws whose replicates a compact store keeps."""
    return slice(0, draws, math.ceil(draws / ERROR_DRAWS))


def implied(study: Computation, version: int) -> dict[str, Fixed]:
    """The fixed arrays that follow from the attributes."""
    counts = [study.models[name].count for name in study.model_order]
    coordinates = {
        "model": (study.model_order, "damage model"),
        "draw": (np.arange(max(counts)), "posterior draw"),
        "scenario": (study.scenarios, "load scenario"),
        "phi": (study.phi, "performance factor"),
        "life": (study.service_lives, "service life in years"),
        "duration": (CURVE_HOURS, "time under constant load in hours"),
        "time": (np.arange(EXAMPLE_STEPS) * study.years / EXAMPLE_STEPS, "start of the step in years"),
    }
    if version >= 2:
        coordinates |= {
            "case": (CASES, "with or without duration of load"),
            "beta": (LEVELS, "reliability index over the study's years"),
            "error_beta": (ERROR_LEVELS, "reliability index at which the error is kept"),
        }
    arrays = {name: Fixed((name,), np.asarray(values), meaning) for name, (values, meaning) in coordinates.items()}
    return arrays | {"n_draws": Fixed(("model",), np.array(counts), "number of draws")}
