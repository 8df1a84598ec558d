"""A study, read and checked."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from dolflow.codes.code import Code
from dolflow.errors import InputError, located
from dolflow.estimate.beta_curves import SPAN
from dolflow.estimate.effort import DEFAULT_HISTORIES, Effort
from dolflow.fits.quantities import in_plain_units
from dolflow.loads.base import Load
from dolflow.loads.scenario import Scenario
from dolflow.loads.traits import segment_count
from dolflow.models.extras import extras_of
from dolflow.numerics import Array
from dolflow.study import limits
from dolflow.study.code import read_code
from dolflow.study.fit import read_with_fit
from dolflow.study.loads import LoadFinder
from dolflow.study.models import Candidate, model_weights, read_candidate
from dolflow.study.provenance import draws_warnings, evidence_of
from dolflow.study.scenarios import read_scenarios
from dolflow.study.schema import Block, PhiRange, StudyFile, check
from dolflow.study.source import Source, StudyLike
from dolflow.units import HOURS_PER_YEAR

_PAPER_PHI = {"start": 0.5, "stop": 1.5, "step": 0.05}
_BLOCK_WORK = {"conditional": 64_000, "crude": 500_000}  # draws × histories that take seconds at most


@dataclass(frozen=True)
class Study:
    source: Source
    settings: StudyFile
    block: Block
    phis: Array  # ascending
    lives: list[float]  # ascending, in years; `settings.years` is one of them
    scenarios: list[Scenario]
    loads: dict[str, dict[str, Any]]  # all that each live load depends on, by its name
    segments: dict[str, list[float]]  # about how many a history has, by scenario and life
    candidates: list[Candidate]
    weights: list[float]
    notes: list[str]
    code: Code | None
    left_out: dict[str, str]  # why, by station

    @property
    def live_loads(self) -> dict[str, Load]:
        return {scenario.load_name: scenario.load for scenario in self.scenarios}

    @property
    def first_year(self) -> bool:
        return _asks_first_year(self.settings)

    @property
    def warnings(self) -> list[str]:
        return list(draws_warnings(self.settings, self.candidates))

    @property
    def evidence(self) -> dict[str, Any] | None:
        return evidence_of(self.candidates)

    @property
    def effort(self) -> Effort:
        """As the file gives it. With `precision`, a pilot run then raises it."""
        estimator = self.settings.estimator
        return Effort.of(estimator, self.settings.histories or DEFAULT_HISTORIES[estimator])

    @property
    def history_multiples(self) -> tuple[int, ...]:
        """Of the effort's histories, that the models take."""
        return tuple(sorted({extras_of(candidate.model).history_multiple for candidate in self.candidates}))

    def block_shape(self, histories: int) -> tuple[int, int]:
        """Draws and values of φ in one task."""
        most = max(len(candidate.draws) for candidate in self.candidates)
        automatic = max(1, _BLOCK_WORK[self.settings.estimator] // (histories * len(self.lives)))
        if self.settings.estimator == "conditional":  # a crude block is long already
            automatic *= limits.block_growth(len(self.scenarios))
        if any(candidate.fingerprint for candidate in self.candidates):
            automatic = math.ceil(automatic / 10)  # users' models take the slower, general path
        return min(self.block.draw or automatic, most), min(self.block.phi or 64, len(self.phis))

    def blocks(self, draws: int, phis: int) -> int:
        rows = sum(math.ceil(len(candidate.draws) / draws) for candidate in self.candidates)
        return rows * len(self.scenarios) * math.ceil(len(self.phis) / phis)


def read_study(study: StudyLike) -> Study:
    """Raises InputError for anything wrong with the study or the files that it names."""
    source = read_with_fit(study)
    with located(source.name):
        settings = check(StudyFile, _expanded(source.tables))
        _check_together(settings)
        code = read_code(settings)
        lives = sorted({settings.years, *settings.service_lives, *([1.0] if _asks_first_year(settings) else [])})
        limits.within(len(lives), limits.LIVES, "service lives", "Use fewer.")
        limits.within(len(settings.scenarios), limits.SCENARIOS, "scenarios", "Split it by scenario.")
        limits.within(len(settings.phi), limits.PHIS, "values of φ", "Use fewer.")
        finder = LoadFinder(settings.loads, source.base, lives[-1] * HOURS_PER_YEAR)
        scenarios = read_scenarios(settings, finder, code)
        loads = {scenario.load_name: scenario.load for scenario in scenarios}
        segments = {
            name: [segment_count(load, life * HOURS_PER_YEAR) for life in lives] for name, load in loads.items()
        }
        unused = [name for name in settings.loads if name not in finder.found]
        for name in unused:  # a fault in an unused table is still a fault
            finder.find(name)
        candidates = [read_candidate(name, table, source.base, settings) for name, table in settings.models.items()]
        result = Study(
            source,
            settings,
            check(Block, settings.block, "block"),
            np.sort(settings.phi),
            lives,
            scenarios,
            {name: finder.identity(load) for name, load in loads.items()},
            {scenario.name: segments[scenario.load_name] for scenario in scenarios},
            candidates,
            model_weights(candidates),
            [
                *settings.notes,
                *finder.notes,
                *(f"[loads.{name}] is not used. To compute it, add its name to 'scenarios'." for name in unused),
            ],
            code,
            finder.left_out,
        )
        _check_size(result)
    return result


def _expanded(tables: dict[str, Any]) -> dict[str, Any]:
    """The study with its short forms written out."""
    if isinstance(rate := tables.get("reference_rate"), int | float):
        raise InputError(f"""'reference_rate' needs its unit, as in "{rate:g} MPa/min" or "{rate:g} MPa/h".""")
    tables = {"phi": _PAPER_PHI} | tables
    if isinstance(tables["phi"], dict):
        span = check(PhiRange, tables["phi"], "phi")
        if span.stop < span.start:
            raise InputError("'phi' has its stop below its start. Swap them.")
        steps = (span.stop - span.start) / span.step + 1e-9
        limits.within(steps + 1, limits.PHIS, "values of φ", "Use a larger step.")
        tables["phi"] = [round(span.start + k * span.step, 10) for k in range(math.floor(steps) + 1)]
    for key in ("phi", "scenarios", "target_beta", "annual_target_beta", "service_lives", "notes"):
        if isinstance(tables.get(key), int | float | str):
            tables[key] = [tables[key]]
    if isinstance(tables.get("sweep"), dict):
        tables["sweep"] = [tables["sweep"]]
    return in_plain_units(tables)


def _asks_first_year(settings: StudyFile) -> bool:
    return bool(settings.annual_target_beta) and settings.annual_year == "first"


def _check_annual(settings: StudyFile) -> None:
    if not settings.annual_target_beta:
        if "annual_year" in settings.model_fields_set:
            raise InputError("'annual_year' says which year 'annual_target_beta' is for. Add that target.")
        return
    if settings.years < 1:
        raise InputError("'annual_target_beta' needs a life of a year or more. Raise 'years'.")
    years = settings.years if settings.annual_year == "mean" else 1.0
    low, high = (NormalDist().inv_cdf(NormalDist().cdf(beta) ** (1 / years)) for beta in SPAN)
    low, high = math.ceil(round(low * 10, 3)) / 10, min(math.floor(round(high * 10, 3)) / 10, SPAN[1])
    for beta in settings.annual_target_beta:
        if not low <= beta <= high:
            raise InputError(f"'annual_target_beta' holds {beta:g}. It must lie from {low:g} to {high:g}.")
        if beta in settings.target_beta:
            raise InputError(f"{beta:g} is a target both for a year and for the life. Change 'target_beta'.")


def _check_together(settings: StudyFile) -> None:
    _check_annual(settings)
    for key in ("phi", "scenarios", "annual_target_beta"):
        seen = set()
        for value in getattr(settings, key):
            if value in seen:
                raise InputError(f"'{key}' lists {value!r} twice. Remove one.")
            seen.add(value)
    if any(not name.strip() or not name.isprintable() for name in settings.scenarios):
        raise InputError("a name in 'scenarios' is empty or holds a control character. Rename it.")
    if settings.histories is not None and settings.precision is not None:
        raise InputError("give 'histories' or 'precision', not both.")
    if (strength := settings.characteristic_strength) > 300:
        raise InputError(
            f"'characteristic_strength' is {strength:g} MPa, which is not wood. "
            f'If it is in psi, write "{strength:g} psi".'
        )


def _check_size(study: Study) -> None:
    most = max(len(candidate.draws) for candidate in study.candidates)
    limits.within(most, limits.DRAWS, "draws for one model", "Thin them with 'max_draws'.")
    cells = len(study.candidates) * most * len(study.phis) * len(study.lives)
    limits.within(cells, limits.SCENARIO_CELLS, "cells in one scenario", "Use fewer draws, lives or values of φ.")
    limits.within(cells * len(study.scenarios), limits.CELLS, "cells", "Split it by scenario.")
    rows = len(study.scenarios) * len(study.phis) * len(study.lives)
    limits.within(rows, limits.ROWS, "combinations of scenario, φ and life", "Use fewer values of φ or lives.")
    for scenario in study.scenarios:
        limits.within(
            study.segments[scenario.name][-1],
            limits.SEGMENTS,
            f"segments in a history of '{scenario.name}'",
            "Use longer ones.",
        )
        limits.check_effort(study.effort, sum(study.segments[scenario.name]))
    blocks = study.blocks(*study.block_shape(study.effort.histories))
    limits.within(blocks, limits.TASKS, "tasks", "Make [block] larger, or split the study.")
