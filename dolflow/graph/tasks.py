"""What workers run. Models and scenarios travel as pickles, because users' own cannot be imported there."""

import pickle
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from dolflow.errors import RunError
from dolflow.estimate import block
from dolflow.estimate.beta_curves import BetaCurves
from dolflow.estimate.constant_load import strength_curves
from dolflow.estimate.effort import Effort
from dolflow.estimate.refine import Further, refined
from dolflow.estimate.sample import Samples, draw_sweep
from dolflow.estimate.seeds import stream
from dolflow.estimate.trace import FIRST_PHIS, Evaluate, trace
from dolflow.fits.draws import Draws
from dolflow.graph.stored import cell_arrays
from dolflow.loads.base import Noise
from dolflow.loads.scenario import Scenario
from dolflow.numerics import Array
from dolflow.store.arrays import require_same_store, write_unit
from dolflow.store.contents import CURVE_HOURS, CURVES, EXAMPLE_STEPS
from dolflow.store.grid import Grid, Unit
from dolflow.study.record import METHOD
from dolflow.units import HOURS_PER_YEAR

Packed = list[bytes]  # a scenario without its load, and the load


@lru_cache(maxsize=16)
def unpack(pickled: bytes) -> Any:
    """Cached, so that a user's numba function compiles once per worker."""
    return pickle.loads(pickled)


def pack(scenario: Scenario, load: Any) -> Packed:
    """`load` is the scenario's load, pickled, or a task that gives that."""
    return [pickle.dumps({name: value for name, value in vars(scenario).items() if name != "load"}), load]


def _scenario(packed: Packed) -> Scenario:
    return Scenario(**pickle.loads(packed[0]), load=unpack(packed[1]))


class Plan(NamedTuple):
    """What every block of a study needs to know."""

    grid: Grid
    method: int
    seed: int
    years: float
    lives: list[float]
    phis: list[float]


def sample(
    scenarios: list[Packed], years: float, effort: Effort, seed: int, multiples: tuple[int, ...], rounds: range
) -> list[Samples]:
    """For scenarios of one load."""
    hours = years * HOURS_PER_YEAR
    return draw_sweep(list(map(_scenario, scenarios)), hours, effort.per_round, seed, rounds, multiples)


def replicates(
    model: bytes,
    draws: Draws,
    scenario: Packed,
    years: float,
    effort: Effort,
    seed: int,
    samples: list[Samples],
    phis: Array,
) -> Array:
    """Over (with and without DOL, draw, φ, replicate)."""
    thetas = [draws.row(index) for index in range(len(draws))]
    if effort.estimator == "crude":
        return block.crude(unpack(model), thetas, phis, _scenario(scenario), years * HOURS_PER_YEAR, effort, seed)
    values = block.conditional(unpack(model), thetas, phis, samples, effort)
    if (broken := (~np.isfinite(values).all(axis=(0, 3)) & ~np.isnan(phis)).any(axis=1)).any():
        raise RunError(f"A draw from {draws.source} gives no number. Check or remove it: {thetas[np.argmax(broken)]}")
    return values


@lru_cache(maxsize=1)
def _further(
    scenario: tuple[bytes, ...], years: float, effort: Effort, seed: int, multiples: tuple[int, ...]
) -> Further:
    return Further(lambda rounds: sample([list(scenario)], years, effort, seed, multiples, rounds)[0])


def _refined(
    model: bytes,
    draws: Draws,
    scenario: Packed,
    years: float,
    effort: Effort,
    seed: int,
    samples: list[Samples],
    phis: Array,
    values: Array,
) -> Array:
    """`values` are the `replicates` of the other arguments."""
    thetas = [draws.row(index) for index in range(len(draws))]
    further = _further(tuple(scenario), years, effort, seed, tuple(samples[0]) if samples else ())
    return refined(values, unpack(model), thetas, phis, effort, samples, further)


def cells_and_curves(evaluate: Evaluate, phis: Array, effort: Effort) -> tuple[Array, BetaCurves]:
    """The replicates at `phis`, and whole curves. The first knots go with `phis`, since φ share their work."""
    both, places = np.unique(np.concatenate([phis, FIRST_PHIS]), return_inverse=True)
    values = evaluate(both)[:, :, places]
    return values[:, :, : len(phis)], trace(values[:, :, len(phis) :], evaluate, effort)


def write_block(
    store: bytes, unit: Unit, model: bytes, draws: bytes, scenario: Packed, effort: Effort, samples: list[list[Samples]]
) -> None:
    """`draws` are the block's own, and `samples` has a list for each service life."""
    plan: Plan = unpack(store)
    require_same_store(grid := plan.grid)
    if plan.method != METHOD:
        raise RunError("A worker runs another version of dolflow than the driver. Install the same one everywhere.")
    phis, lives = np.array(plan.phis[grid.region(unit)["phi"]]), []
    chunks: dict[str, np.ndarray] = {}
    for years, own in zip(plan.lives, samples, strict=True):
        arguments = (model, pickle.loads(draws), scenario, years, effort, plan.seed, own)
        evaluate = partial(replicates, *arguments)
        periods = [CURVES[period] for period, span in (("life", plan.years), ("first", 1.0)) if span == years]
        if traced := [names for names in periods if names[0] in grid.written_by(unit)]:
            values, curves = cells_and_curves(evaluate, phis, effort)
            for log_phi, deviation in traced:
                chunks |= {log_phi: curves.log_phi, deviation: curves.deviation}
        else:
            values = evaluate(phis)
        lives.append(_refined(*arguments, phis, values))
    write_unit(grid, unit, chunks | cell_arrays(grid, np.stack(lives, axis=3), plan.lives.index(plan.years), effort))


def write_curve(store: bytes, unit: Unit, model: bytes, draws: Draws) -> None:
    ratio, fifth = strength_curves(unpack(model), [draws.row(index) for index in range(len(draws))], CURVE_HOURS)
    write_unit(unpack(store).grid, unit, {"strength_ratio": ratio, "fifth_percentile": fifth})


def write_example(store: bytes, unit: Unit, scenario: Packed) -> None:
    plan, own = unpack(store), _scenario(scenario)
    hours = plan.years * HOURS_PER_YEAR
    live = own.live(hours, Noise(1, stream(plan.seed, "example", own.load_name)))
    ends = np.cumsum(live.duration[0]) * EXAMPLE_STEPS / hours
    largest = np.full(EXAMPLE_STEPS, -np.inf)
    for level, start, end in zip(live.level[0], [0.0, *ends[:-1]], ends, strict=True):
        if end > start:
            steps = largest[int(start + 1e-9) : max(int(np.ceil(end - 1e-9)), int(start) + 1)]
            np.maximum(steps, level, out=steps)
    write_unit(plan.grid, unit, {"example_load": largest})
