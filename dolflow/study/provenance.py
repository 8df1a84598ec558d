"""Whether a study's draws, BICs and characteristic strength belong together."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from dolflow.fits.bundled import STUDIES, bundled_study
from dolflow.fits.evidence import merged
from dolflow.models.base import REFERENCE_RATE
from dolflow.models.extras import extras_of
from dolflow.study.models import Candidate
from dolflow.study.schema import StudyFile
from dolflow.units import STANDARD_RATE

_OTHER_RAMP = 1.5  # a smaller ratio of rates moves strength by about 1% at most


def evidence_of(candidates: list[Candidate]) -> dict[str, Any] | None:
    """As the store keeps it. The digests say which draws it is about."""
    fits = merged([candidate.draws.evidence for candidate in candidates if candidate.draws.evidence])
    digests = {candidate.name: candidate.draws.digest for candidate in candidates}
    return {"fits": [fit.model_dump() for fit in fits], "digests": digests} if fits else None


def draws_warnings(settings: StudyFile, candidates: list[Candidate]) -> Iterator[str]:
    yield from _own_warnings({each.name: each.draws.warnings for each in candidates if each.draws.warnings})
    own = [
        draws
        for draws in (candidate.draws for candidate in candidates)
        if not (
            draws.bundled and bundled_study(draws.source)["characteristic_strength"] == settings.characteristic_strength
        )
    ]
    if own and "characteristic_strength" not in settings.model_fields_set:
        fitted = [draws.evidence.characteristic_strength for draws in own if draws.evidence]
        yield (
            "The characteristic strength is hemlock's, 20.68 MPa. For other lumber, set 'characteristic_strength'."
            + (f" The calibration of these draws had {fitted[0]:.4g} MPa." if fitted else "")
        )
    if len(candidates) > 1 and all(candidate.table.weight is None for candidate in candidates):
        yield from _bic_warnings(candidates)
    rates = {
        c.name: c.draws.row(0).get(REFERENCE_RATE)
        for c in candidates
        if REFERENCE_RATE in extras_of(c.model).draws_file.optional
    }
    known = [rate or STANDARD_RATE for rate in rates.values()]
    if known and max(known) > _OTHER_RAMP * min(known):
        listed = ", ".join(f"{name} {rate:.4g} MPa/h" if rate else f"{name} none" for name, rate in rates.items())
        yield (
            f"The models' draws have different reference ramps ({listed}), so their K_D are relative to "
            "different tests. Set 'reference_rate' to the rate of the short-term test."
        )


def _own_warnings(by_model: dict[str, tuple[str, ...]]) -> Iterator[str]:
    """A calibration starts each model's warning with those about the tests. They are said once."""
    sentences = [re.split(r"(?<=\.) (?=[^a-z])", warnings[0]) for warnings in by_model.values()]
    shared = list(takewhile(lambda same: len(set(same)) == 1, zip(*sentences, strict=False)))
    if shared:
        yield f"{', '.join(by_model)}: {' '.join(same[0] for same in shared)}"
    for (name, warnings), first in zip(by_model.items(), sentences, strict=True):
        yield from (f"{name}: {text}" for text in (" ".join(first[len(shared) :]), *warnings[1:]) if text)


def _bic_warnings(candidates: list[Candidate]) -> Iterator[str]:
    studies = {study: bundled_study(draws)["models"] for draws, study in STUDIES.items()}
    behind = {c.name: STUDIES[c.draws.source] if c.draws.bundled else None for c in candidates}
    taken = [
        candidate.name
        for candidate in candidates
        for study, models in studies.items()
        if behind[candidate.name] != study and candidate.table.bic in [t["bic"] for t in models.values() if "bic" in t]
    ]
    experiments = merged([candidate.draws.evidence for candidate in candidates if candidate.draws.evidence])
    remedy = "Give the BICs of one calibration of all the models, as its study.toml has them, or give each a 'weight'."
    if taken:
        yield (
            f"The 'bic' of {', '.join(taken)} is that of bundled hemlock draws, but weighs other draws here. Unless "
            f"those come from the very same tests, the weights and the average mean nothing. {remedy}"
        )
    elif len(set(behind.values())) > 1 or len({(fit.name, fit.pieces) for fit in experiments}) > 1:
        yield (
            "The models' draws do not all come from the same tests (the bundled ones are hemlock's), and BICs can "
            f"be compared only on the same tests. {remedy}"
        )
