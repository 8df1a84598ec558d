"""A study as plain data for the store, and what differs between two such records."""

from collections.abc import Iterator
from typing import Any

from dolflow.loads.scenario import Member
from dolflow.study.study import Study

METHOD = 1  # raise this whenever the same study and seed would give other values


def record(study: Study) -> dict[str, Any]:
    """`computation` is all that p_F depends on. The rest can change without computing a cell again."""
    settings = study.settings
    computed = {"seed", "years", "estimator", "precision", "scenarios", *Member.model_fields}
    return {
        "computation": settings.model_dump(include=computed)
        | {
            "method": METHOD,
            "histories": None if settings.precision else study.effort.histories,
            "service_lives": study.lives,
            "phi": study.phis.tolist(),
            "loads": study.loads,
            "model order": [candidate.name for candidate in study.candidates],
            "models": {
                c.name: {"number of draws": len(c.draws), "draws": c.draws.digest, "python": c.fingerprint}
                for c in study.candidates
            },
        },
        "averaging": settings.model_dump(include={"credible_level", "mixture", "target_beta"})
        | {
            "models": {
                c.name: {
                    "weight": weight,
                    "prior": c.table.prior,
                    "bic": c.table.bic,
                    "given_weight": c.table.weight,
                }
                for c, weight in zip(study.candidates, study.weights, strict=True)
            }
        },
        "description": {
            "title": settings.title,
            "source": study.source.name,
            "text": study.source.text,
            "models": {
                c.name: {
                    "label": c.model.label or c.name,
                    "draws": c.draws.source,
                    "notes": list(c.draws.notes),
                }
                for c in study.candidates
            },
            "loads": {scenario.name: scenario.load.describe() for scenario in study.scenarios},
            "warnings": list(_warnings(study)),
        },
    }


def _warnings(study: Study) -> Iterator[str]:
    for candidate in study.candidates:
        yield from (f"{candidate.name}: {warning}" for warning in candidate.draws.warnings)
    own_draws = not all(candidate.draws.bundled for candidate in study.candidates)
    if own_draws and "characteristic_strength" not in study.settings.model_fields_set:
        yield "The characteristic strength is hemlock's, 20.68 MPa. For other lumber, set 'characteristic_strength'."
    if study.settings.dead_to_live > 1:
        yield (
            "Dead load exceeds live load. One φ for all load ratios stretches the design equation here: "
            "codes treat such members as under long-term load."
        )
    for scenario in study.scenarios:
        yield from (f"{scenario.name}: {caution}" for caution in scenario.load.cautions())


def differences(old: dict[str, Any], new: dict[str, Any], place: str = "") -> Iterator[str]:
    for key in old | new:
        before, after = old.get(key), new.get(key)
        if before == after:
            continue
        if isinstance(before, dict) and isinstance(after, dict):
            yield from differences(before, after, f"{place}{key}.")
        elif isinstance(before, dict) or isinstance(after, dict):
            yield f"{place}{key} was {'added' if before is None else 'removed'}"
        elif key in ("draws", "python") or (place and key == "histories"):
            yield f"{place}{key}: the content changed"
        elif key == "method":
            yield "this version of dolflow computes other values than the one that began the run"
        else:
            yield f"{place}{key}: was {before}, is now {after}"
