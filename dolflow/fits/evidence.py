"""What stands behind a set of draws: the tests in outline, and how well each model fits them."""

from collections.abc import Sequence
from typing import Self

from pydantic import BaseModel, ConfigDict


class _Stored(BaseModel):
    """Stored names never change, and a new field needs a default."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Group(_Stored):
    """One phase of one group of tests. Its x is hours if it is `held`, and else MPa."""

    title: str
    held: bool
    pieces: int
    load: float | None  # of the hold, which a second ramp follows; None for a plain ramp
    steps: list[float]  # values of x
    shares: list[float]  # that had failed by then, by Kaplan-Meier
    end: float
    grid: list[float]  # the x of the fitted curves
    rate: float | None = None  # of loading, MPa/h
    cut: float | None = None  # the stress up to which the models were fitted


class PriorScores(_Stored):
    """A prior, and where each draw lies in it."""

    shape: str
    low: float
    high: float
    scores: list[list[float]]  # standard normal under the prior, over (draw, each quantity that has this prior)


class ModelEvidence(_Stored):
    label: str = ""  # of a model that is the user's own
    fingerprint: str = ""  # of the draws that this is about
    statistics: dict[str, int | float | str | None] = {}  # the model's row of fit.csv
    bands: list[list[list[float]]] = []  # for each group: the 2.5%, mean and 97.5% share failed
    priors: dict[str, PriorScores] = {}

    def of_draws(self, rows: Sequence[int]) -> Self:
        priors = {name: p.model_copy(update={"scores": [p.scores[k] for k in rows]}) for name, p in self.priors.items()}
        return self.model_copy(update={"priors": priors})


class Evidence(_Stored):
    name: str  # of the tests
    account: list[str]  # how they were read, or else what is known of them
    pieces: int | None = None  # None if the tests are not at hand
    longest: float  # hours under load
    characteristic_strength: float
    median_strength: float | None = None  # by the model of most weight, where no ramp tests show it
    borrowed: str = ""  # says so, if the effect of duration comes from other tests
    groups: list[Group] = []
    coarse: bool = False  # whether the groups are summaries, where the measurements may not be passed on
    models: dict[str, ModelEvidence] = {}

    def about(self, models: dict[str, ModelEvidence]) -> Self:
        return self.model_copy(update={"models": models})


def merged(parts: Sequence[Evidence]) -> list[Evidence]:
    """One for each experiment, with all the models that were fitted to it."""
    found: dict[str, Evidence] = {}
    for part in parts:
        key = part.model_dump_json(exclude={"models"})
        found[key] = part.about(found.get(key, part).models | part.models)
    return list(found.values())
