"""A run's settings as one typed value, which the store keeps as JSON."""

from functools import cache, cached_property, partial
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from dolflow.codes.code import Code
from dolflow.codes.sizing import Coded, size
from dolflow.estimate.effort import Estimator
from dolflow.estimate.targets import Target, Year
from dolflow.loads.base import Demand

METHOD = 4  # raise this whenever the same study and seed would give other values


class Part(BaseModel):
    """Stored names never change. A new field needs a default that means what stores without it meant."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    def plain(self) -> dict[str, Any]:
        return self.model_dump(by_alias=True)


class ModelInput(Part):
    count: int = Field(validation_alias="number of draws", serialization_alias="number of draws")
    draws: str  # a digest
    python: str | None  # a digest of a user's code


class MemberInput(Part):
    load: str
    dead_to_live: float | None  # None for dead load alone in a sweep
    dead_load_mean: float
    dead_load_sd: float
    design_load: float | None


class Computation(Part):
    """All that p_F depends on."""

    characteristic_strength: float
    dead_to_live: float | list[float]
    dead_load_factor: float
    live_load_factor: float
    dead_load_mean: float
    dead_load_sd: float
    seed: int
    years: float
    scenarios: list[str]
    estimator: Estimator
    precision: float | None
    method: int
    histories: int | None
    service_lives: list[float]
    phi: list[float]
    loads: dict[str, dict[str, Any]]  # by the load's name, which only a sweep's scenarios do not share
    model_order: list[str] = Field(validation_alias="model order", serialization_alias="model order")
    models: dict[str, ModelInput]
    reference_rate: float | None = None  # as the study states it
    resistance_model_cov: float = 0.0
    load_effect_model_cov: float = 0.0
    members: dict[str, MemberInput] = {}  # by scenario, under a code or in a sweep
    first_year: bool = False  # whether the first year has whole curves too


class ModelWeight(Part):
    weight: float
    prior: float
    bic: float | None
    given_weight: float | None


class Averaging(Part):
    credible_level: float
    mixture: Literal["exact", "resample"]
    target_beta: list[float]
    models: dict[str, ModelWeight]
    annual_target_beta: list[float] = []
    annual_year: Year = "mean"
    code: Code | None = None
    demands: dict[str, list[Demand]] = {}  # by load, under a code
    weights: dict[str, float] = {}  # by scenario, where not 1


class ModelText(Part):
    label: str
    draws: str  # where they came from
    notes: list[str]


class Description(Part):
    title: str
    source: str
    text: str | None
    models: dict[str, ModelText]
    loads: dict[str, str]
    warnings: list[str]
    notes: list[str] = []
    groups: dict[str, str] = {}  # the table of each load that is a station
    left_out: dict[str, str] = {}  # why, by station
    load_evidence: dict[str, dict[str, Any]] = {}


class Case(NamedTuple):
    """What a record says of one scenario."""

    load: str
    group: str  # the entry of the study's `scenarios` that it came from
    dead_to_live: float | None  # None for dead load alone in a sweep
    weight: float
    coded: Coded | None


class Record(Part):
    """All but `computation` can change without computing a cell again."""

    computation: Computation
    averaging: Averaging
    description: Description

    @property
    def weights(self) -> list[float]:
        """In the order of the models."""
        return [self.averaging.models[name].weight for name in self.computation.model_order]

    @property
    def code(self) -> Code | None:
        return self.averaging.code

    @cached_property
    def swept(self) -> bool:
        members = self.computation.members.items()
        return any(member.load != name or member.dead_to_live is None for name, member in members)

    @property
    def targets(self) -> list[Target]:
        own = self.averaging
        return [*map(Target, own.target_beta), *(Target(beta, own.annual_year) for beta in own.annual_target_beta)]

    @cached_property
    def cases(self) -> dict[str, Case]:
        """By scenario."""
        study, found = self.computation, {}
        sized = cache(partial(size, self.code)) if self.code else None
        for name in study.scenarios:
            member = study.members.get(name)
            load, ratio = (member.load, member.dead_to_live) if member else (name, study.dead_to_live)
            assert not isinstance(ratio, list)
            demands = tuple(self.averaging.demands.get(load, ()))
            coded = sized(demands, ratio) if sized else None
            group, weight = self.description.groups.get(load, load), self.averaging.weights.get(name, 1.0)
            found[name] = Case(load, group, ratio, weight, coded)
        return found
