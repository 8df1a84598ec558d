"""The largest study that dolflow accepts."""

from typing import TYPE_CHECKING

from dolflow.errors import InputError
from dolflow.estimate.effort import Effort

if TYPE_CHECKING:
    from dolflow.study.study import Study

PHIS = 1_000
SCENARIOS = 64
LIVES = 12
DRAWS = 100_000  # per model
CELLS = 50_000_000  # models × draws × scenarios × φ × lives
SCENARIO_CELLS = 5_000_000  # the averaging holds one scenario in memory
TASKS = 200_000
SEGMENTS = 20_000  # in one history
HELD_SEGMENTS = 12_000_000  # in one scenario's conditional histories, which each worker holds
CRUDE_HISTORIES = 100_000_000


def within(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"the study has {count:,.0f} {what}, and the limit is {limit:,}. {remedy}")


def check_effort(effort: Effort, segments: float, remedy: str = "Ask for fewer histories.") -> None:
    if effort.estimator == "crude":
        within(effort.histories, CRUDE_HISTORIES, "histories", remedy)
    else:
        within(effort.histories * segments, HELD_SEGMENTS, "load segments over one scenario's histories", remedy)


def check_size(study: "Study") -> None:
    most = max(len(candidate.draws) for candidate in study.candidates)
    within(most, DRAWS, "draws for one model", "Thin them with 'max_draws'.")
    cells = len(study.candidates) * most * len(study.phis) * len(study.lives)
    within(cells, SCENARIO_CELLS, "cells in one scenario", "Use fewer draws, lives or values of φ.")
    within(cells * len(study.scenarios), CELLS, "cells", "Split it by scenario.")
    for scenario in study.scenarios:
        within(
            study.segments[scenario.name][-1],
            SEGMENTS,
            f"segments in a history of '{scenario.name}'",
            "Use longer ones.",
        )
        check_effort(study.effort, sum(study.segments[scenario.name]))
    blocks = study.blocks(*study.block_shape(study.effort.histories))
    within(blocks, TASKS, "tasks", "Make [block] larger, or split the study.")
