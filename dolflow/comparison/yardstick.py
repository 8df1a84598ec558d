"""The loads, the target β and the reference ramp at which all groups' K_D are taken."""

from dataclasses import dataclass, replace
from statistics import NormalDist, geometric_mean
from typing import NamedTuple

from dolflow.errors import InputError, located
from dolflow.estimate.beta_curves import SPAN
from dolflow.estimate.targets import Target
from dolflow.fits.fitted import Fitted, first_study
from dolflow.study.source import Source, StudyLike, read_source
from dolflow.study.study import Study, read_study
from dolflow.units import HOURS_PER_YEAR, LONGEST_LIFE

MOST_SCENARIOS = 24
# Each group has its own draws and strength, and the estimator is chosen here.
_NOT_TAKEN = ("fit", "models", "characteristic_strength", "max_draws", "estimator", "precision", "block", "store")
_STAND_IN = {"us": {"draws": "hemlock-point"}}  # lets a study be checked before there are draws

# φ times the characteristic strength is then the held stress.
_CONSTANT = {"scenarios": ["dead"], "dead_load_factor": 1.0, "dead_load_mean": 1.0, "dead_load_sd": 0.0}


class AsTested(NamedTuple):
    """A constant load that breaks `share` of the pieces within `hours`. K_D there needs no extrapolation."""

    share: float
    hours: float

    @property
    def target(self) -> Target:
        return Target(NormalDist().inv_cdf(1 - self.share))


@dataclass(frozen=True)
class Yardstick:
    source: Source
    scenarios: list[str]
    target: Target
    years: float
    rate: float  # of the ramp that "without DOL" means, MPa/h
    code: str
    as_tested: AsTested

    def study(self, fitted: Fitted) -> Study:
        """One seed gives all groups the same load histories, whose error then all but cancels in a ratio.

        The ramp is always named. Without one the US model's strength would be the ramps' own median, whose sampling
        error is in no interval and would pass for a difference in K_D.
        """
        return read_study(
            self.source._replace(tables=self.source.tables | {"fit": fitted, "reference_rate": f"{self.rate!r} MPa/h"})
        )

    def study_as_tested(self, fitted: Fitted) -> Study:
        years = min(self.as_tested.hours / HOURS_PER_YEAR, LONGEST_LIFE)
        tables = _CONSTANT | {"years": years, "seed": self.source.tables["seed"]}
        return replace(self, source=self.source._replace(tables=tables)).study(fitted)


def read_yardstick(study: StudyLike | None, rates: list[float], seed: int, as_tested: AsTested) -> Yardstick:
    """`rates` are those of the groups' short-term tests."""
    with located("--study"):
        source = read_source({} if study is None else study)
        own = {name: value for name, value in source.tables.items() if name not in _NOT_TAKEN}
        if str(source.tables.get("estimator")).strip().lower() == "crude":
            own.pop("histories", None)
        source = source._replace(tables=first_study("Groups compared", seed) | own)
        checked = read_study(source._replace(tables=source.tables | {"models": _STAND_IN}))
        if len(checked.scenarios) > MOST_SCENARIOS:
            raise InputError(
                f"{source.name} has {len(checked.scenarios)} scenarios, and groups are compared under at most "
                f"{MOST_SCENARIOS}. Keep a few stations and ratios."
            )
        settings = checked.settings
        target = Target(settings.target_beta[0])
        if settings.annual_target_beta and "target_beta" not in own:
            target = Target(settings.annual_target_beta[0], settings.annual_year)
        elif not SPAN[0] <= target.beta <= SPAN[1]:
            raise InputError(f"the first 'target_beta' is {target.beta:g}. Give one from {SPAN[0]:g} to {SPAN[1]:g}.")
    rate = settings.reference_rate or (rates[0] if len(set(rates)) == 1 else geometric_mean(rates))
    names = [scenario.name for scenario in checked.scenarios]
    return Yardstick(source, names, target, settings.years, rate, checked.code.title if checked.code else "", as_tested)
