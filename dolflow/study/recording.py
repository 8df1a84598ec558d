"""From a study to the `Record` of its settings."""

from itertools import islice

from dolflow.loads.scenario import Basis, Scenario, is_dead
from dolflow.loads.traits import demands, evidence
from dolflow.study.cautions import cautions
from dolflow.study.record import (
    METHOD,
    Averaging,
    Computation,
    Description,
    MemberInput,
    ModelInput,
    ModelText,
    ModelWeight,
    Record,
)
from dolflow.study.scenarios import is_swept
from dolflow.study.study import Study

_DRAWN_RECORDS = 4  # loads whose data a report draws


def record_of(study: Study) -> Record:
    return Record(computation=computation_of(study), averaging=_averaging(study), description=_description(study))


def computation_of(study: Study) -> Computation:
    given = {"seed", "years", "estimator", "precision", "dead_to_live", "reference_rate", *Basis.model_fields}
    swept = is_swept(study.settings)
    return Computation(
        **study.settings.model_dump(include=given),
        scenarios=[scenario.name for scenario in study.scenarios],
        members={s.name: _member(s, swept) for s in study.scenarios if swept or study.code},
        first_year=study.first_year,
        method=METHOD,
        histories=None if study.settings.precision else study.effort.histories,
        service_lives=study.lives,
        phi=study.phis.tolist(),
        loads=study.loads,
        model_order=[candidate.name for candidate in study.candidates],
        models={
            c.name: ModelInput(count=len(c.draws), draws=c.draws.digest, python=c.fingerprint) for c in study.candidates
        },
    )


def _member(scenario: Scenario, swept: bool) -> MemberInput:
    given = scenario.member.model_dump(include=set(MemberInput.model_fields))
    if swept and is_dead(scenario.load):
        given["dead_to_live"] = None
    return MemberInput(load=scenario.load_name, **given)


def _averaging(study: Study) -> Averaging:
    return Averaging(
        **study.settings.model_dump(
            include={"credible_level", "mixture", "target_beta", "annual_target_beta", "annual_year"}
        ),
        code=study.code,
        demands={name: demands(load) for name, load in study.live_loads.items() if study.code},
        weights={scenario.name: scenario.weight for scenario in study.scenarios if scenario.weight != 1},
        models={
            c.name: ModelWeight(weight=weight, prior=c.table.prior, bic=c.table.bic, given_weight=c.table.weight)
            for c, weight in zip(study.candidates, study.weights, strict=True)
        },
    )


def _description(study: Study) -> Description:
    loads = study.live_loads
    drawn = ((name, shown) for name, load in loads.items() if (shown := evidence(load)))
    return Description(
        title=study.settings.title,
        source=study.source.name,
        text=study.source.text,
        models={
            c.name: ModelText(label=c.model.label or c.name, draws=c.draws.source, notes=list(c.draws.notes))
            for c in study.candidates
        },
        loads={name: load.describe() for name, load in loads.items()},
        warnings=list(cautions(study)),
        notes=study.notes,
        groups={s.load_name: s.group for s in study.scenarios if s.group != s.load_name},
        left_out=study.left_out,
        load_evidence=dict(islice(drawn, _DRAWN_RECORDS)),
    )
