from dolflow.models import MODELS
from dolflow.models.fitting import forms_of


def form(name, setting, ranges):
    """A bundled model as calibration sees it."""
    return forms_of(MODELS[name], setting, ranges)[0]
