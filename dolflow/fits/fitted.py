"""A finished calibration."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from dolflow.fits.draws import Draws
from dolflow.fits.evidence import Evidence, merged
from dolflow.models import MODELS
from dolflow.models.base import DamageModel
from dolflow.models.own import load_model
from dolflow.plugins import Code

Tests: TypeAlias = dict[str, list[Any]]  # columns over pieces, in MPa and hours; None where one does not apply

_SCENARIOS = ["residential", "snow-vancouver", "snow-quebec-city", "wind-halifax"]


@dataclass(frozen=True)
class FittedModel:
    draws: Draws
    weighing: dict[str, float]  # its `bic` or `weight`, and any `prior`
    code: Code | None = None  # of a model that is the user's own


@dataclass(frozen=True)
class Fitted:
    name: str  # for messages
    characteristic_strength: float | None
    settings: dict[str, Any]  # the other keys of the study that goes with it
    models: dict[str, FittedModel]
    tests: Tests | None = None

    @property
    def evidence(self) -> Evidence | None:
        """None unless the draws that have any all come from one experiment."""
        found = merged([model.draws.evidence for model in self.models.values() if model.draws.evidence])
        return found[0] if len(found) == 1 else None

    @property
    def longest(self) -> float | None:
        """The longest test in hours, if it is known."""
        return evidence.longest if (evidence := self.evidence) else None

    def damage_models(self) -> dict[str, DamageModel]:
        """The model behind each set of draws. This runs the code of any that is the user's own."""
        return {name: model_of(name, model.code) for name, model in self.models.items()}

    def study(self) -> dict[str, Any]:
        """The tables of its study, with the draws in place."""
        strength = self.characteristic_strength
        models = {
            name: ({"python": model.code} if model.code else {}) | {"draws": model.draws, **model.weighing}
            for name, model in self.models.items()
        }
        return self.settings | ({} if strength is None else {"characteristic_strength": strength}) | {"models": models}


def model_of(name: str, code: Code | None) -> DamageModel:
    return load_model(code, Path())[0] if code else MODELS[name]


def first_study(title: str, seed: int) -> dict[str, Any]:
    """The settings that a calibration starts its study with."""
    phi = {"start": 0.2, "stop": 1.5, "step": 0.05}
    return {"title": title, "seed": seed, "years": 50, "scenarios": list(_SCENARIOS), "phi": phi}
