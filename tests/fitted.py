"""Calibrations in this process, without files."""

import numpy as np

from dolflow.calibration.curves import panels
from dolflow.calibration.intake.experiment import Experiment
from dolflow.calibration.prepared import Options, prepare
from dolflow.calibration.result import calibrate_model
from dolflow.calibration.sampling.jobs import complete
from dolflow.calibration.trials import Trials


def ramps(strengths, rate):
    each = np.ones(len(strengths))
    return Trials(strengths / rate, each > 0, rate * each, np.inf * each, np.inf * each, 0 * each, each.astype(str))


def plan_for(trials, **options):
    return prepare(Experiment(trials, ["tests"], [], [], [], False), Options(**{"quick": True, "chains": 2} | options))


def fit(trials, **options):
    plan = plan_for(trials, **options)
    shown = panels(plan.trials, plan.cut)
    return plan, complete({name: calibrate_model(name, plan, shown) for name in plan.forms}, None)


def columns(result):
    return dict(zip(result.columns, result.draws.T, strict=True))
