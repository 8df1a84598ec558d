"""What the comparison needs of one calibrated group: each draw's design strengths, and each model's evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from distributed import Client

from dolflow.calibration.result import Result
from dolflow.calibration.weights import weigh
from dolflow.comparison.groups import Group
from dolflow.comparison.yardstick import Yardstick
from dolflow.fits.fitted import Fitted
from dolflow.graph.own_phis import own_log_phis
from dolflow.models.weights import bic_weights
from dolflow.numerics import Array

ENOUGH_DRAWS = 200  # for the ends of an interval


@dataclass(frozen=True)
class Measured:
    label: str
    pieces: int
    identified: bool
    # By model, ln of φ times the characteristic strength, over (scenario, draw, with and without DOL).
    # That product is a stress, whichever characteristic strength is chosen. The last scenario is `as_tested`.
    strengths: dict[str, Array]
    lost: dict[str, float]  # the share of draws left out, which reach the target at no φ
    sound: dict[str, bool]  # whether the draws are many enough, from chains that mixed
    weights: dict[str, float]  # its own
    deviances: list[float] | None  # −2 ln of each model's evidence; None for stacking
    priors: list[float] | None  # of the models, if not equal
    forms: dict[str, str]  # as BIC chose them, such as the law of strength


def measure(
    group: Group, results: dict[str, Result], fitted: Fitted, yardstick: Yardstick, client: Client | None
) -> Measured:
    prepared, study = group.prepared, yardstick.study(fitted)
    found = own_log_phis(client, study, study.scenarios, [yardstick.target])
    constant = yardstick.study_as_tested(fitted)
    tested = own_log_phis(client, constant, constant.scenarios, [yardstick.as_tested.target])
    found = {name: np.concatenate([found[name], tested[name]]) for name in results}
    reached = {name: np.isfinite(found[name]).all(axis=(0, 1, 3)) for name in results}
    offset = np.log(study.settings.characteristic_strength)
    deviances = None
    if prepared.source:
        deviances = [-2 * result.split.mean_long for result in results.values()]
    elif prepared.options.weights == "bic":
        deviances = [result.posterior.bic for result in results.values()]
    return Measured(
        group.label,
        len(prepared.trials),
        group.identified,
        {name: found[name][:, 0, kept] + offset for name, kept in reached.items()},
        {name: float(1 - kept.mean()) for name, kept in reached.items()},
        {name: _sound(result) and not prepared.options.quick for name, result in results.items()},
        dict(zip(results, weigh(results, prepared), strict=True)),
        deviances,
        [prepared.source.weights[name] for name in results] if prepared.source else None,
        {name: result.posterior.fit.form for name, result in results.items()},
    )


def _sound(result: Result) -> bool:
    mixing = result.posterior.mixing
    return len(result.draws) >= ENOUGH_DRAWS and (mixing is None or mixing.enough)


def joint_weights(groups: Sequence[Measured]) -> dict[str, float]:
    """The weight of each model as the model of all groups. Independent groups' deviances add.

    The models differ in K_D by more than most groups do. With weights of their own, like groups would differ
    whenever chance gave them to different models. Stacking has no such sum, so its weights are averaged over pieces.
    """
    models = list(groups[0].weights)
    if len(models) == 1:
        return {models[0]: 1.0}
    if all(deviances := [group.deviances or [] for group in groups]):
        weights = bic_weights(np.sum(deviances, axis=0).tolist(), groups[0].priors)
    else:
        own = [list(group.weights.values()) for group in groups]
        weights = np.average(own, axis=0, weights=[group.pieces for group in groups]).tolist()
    return dict(zip(models, weights, strict=True))
