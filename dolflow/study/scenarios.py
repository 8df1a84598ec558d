"""A study's scenarios: each load, at each ratio of dead to live load, sized by its code."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

from dolflow.codes.code import Code
from dolflow.codes.sizing import size
from dolflow.errors import InputError, located, suggest
from dolflow.loads.base import Load
from dolflow.loads.scenario import Basis, Member, Scenario, is_dead
from dolflow.loads.traits import demands
from dolflow.study import limits
from dolflow.study.loads import LoadFinder
from dolflow.study.schema import StudyFile, Sweep, check

_SWEPT = {"dead_to_live", "ratio_weights", "dead_load_mean", "dead_load_sd"}


class _Ratio(NamedTuple):
    member: Member
    weight: float


def is_swept(settings: StudyFile) -> bool:
    return isinstance(settings.dead_to_live, list) or bool(settings.sweep)


def read_scenarios(settings: StudyFile, finder: LoadFinder, code: Code | None) -> list[Scenario]:
    """A load's ratios stand together."""
    by_group = _ratios_by_group(settings)
    sized = cache(partial(size, code)) if code else None
    scenarios: list[Scenario] = []
    for group, ratios in by_group.items():
        sites = finder.sites(group)
        count = len(scenarios) + sum(1 if is_dead(site.load) else len(ratios) for site in sites)
        limits.within(count, limits.SCENARIOS, "scenarios", "Each load counts once for each ratio. Split it.")
        for name, load, weight in sites:
            weight *= math.prod(settings.load_weights.get(key, 1.0) for key in {group, name})
            for scenario, (member, share) in _named(name, load, ratios, is_swept(settings)):
                if sized:
                    with located(f"the load '{name}'"):
                        coded = sized(tuple(demands(load)), member.dead_to_live)
                    member = member.model_copy(update={"design_load": coded.design_load})
                scenarios.append(Scenario(scenario, load, member, name, group, weight * share))
    _check(scenarios, settings, finder)
    return scenarios


def _named(name: str, load: Load, ratios: list[_Ratio], swept: bool) -> Iterator[tuple[str, _Ratio]]:
    if not swept:
        yield name, ratios[0]
    elif is_dead(load):  # the ratio plays no part
        if len({(ratio.member.dead_load_mean, ratio.member.dead_load_sd) for ratio in ratios}) > 1:
            raise InputError(f"[[sweep]] tables give '{name}' two dead loads. Dead load alone is one scenario.")
        yield name, ratios[0]._replace(weight=1.0)
    else:
        yield from ((f"{name}@{repr(ratio.member.dead_to_live).removesuffix('.0')}", ratio) for ratio in ratios)


def _ratios_by_group(settings: StudyFile) -> dict[str, list[_Ratio]]:
    """Each entry of `scenarios` takes the [[sweep]] tables that name it, or else the study's own values."""
    given: dict[str, list[_Ratio]] = {}
    for table in settings.sweep:
        sweep = check(Sweep, table, "sweep")
        own = sweep.model_dump(include=_SWEPT, exclude_none=True)
        with located("[[sweep]]"):
            ratios = _ratios(
                settings.model_copy(update={"ratio_weights": None} | own if sweep.dead_to_live is not None else own)
            )
            for name in sweep.loads or settings.scenarios:
                if name not in settings.scenarios:
                    raise InputError(f"'{name}' is not in 'scenarios'. {suggest(name, settings.scenarios)}")
                given.setdefault(name, []).extend(ratios)
    common = _scaled(_ratios(settings))
    return {name: _scaled(given[name]) if name in given else common for name in settings.scenarios}


def _ratios(settings: StudyFile) -> list[_Ratio]:
    values = settings.dead_to_live if isinstance(settings.dead_to_live, list) else [settings.dead_to_live]
    weights = [1.0] * len(values) if settings.ratio_weights is None else settings.ratio_weights
    if len(weights) != len(values):
        raise InputError(f"'ratio_weights' has {len(weights)} values for {len(values)} ratios. Give one each.")
    basis = settings.model_dump(include=set(Basis.model_fields))
    return [_Ratio(Member(**basis, dead_to_live=x + 0.0), weight) for x, weight in zip(values, weights, strict=True)]


def _scaled(ratios: list[_Ratio]) -> list[_Ratio]:
    """The weights sum to 1, so that a load does not count for more by having more ratios."""
    if not (total := sum(ratio.weight for ratio in ratios)):
        raise InputError("every one of 'ratio_weights' is 0. Make one larger.")
    return [ratio._replace(weight=ratio.weight / total) for ratio in ratios]


def _check(scenarios: list[Scenario], settings: StudyFile, finder: LoadFinder) -> None:
    name, count = Counter(scenario.name for scenario in scenarios).most_common(1)[0]
    if count > 1:
        raise InputError(f"the scenario '{name}' comes twice. Give each load and each of its 'dead_to_live' once.")
    known = {name for scenario in scenarios for name in (scenario.load_name, scenario.group)}
    if unknown := sorted(settings.load_weights.keys() - known - finder.left_out.keys()):
        name = unknown[0]
        raise InputError(f"'load_weights' holds '{name}', which is not computed. {suggest(name, settings.scenarios)}")
    if not any(scenario.weight for scenario in scenarios):
        raise InputError("every load has the weight 0. Make one larger.")
