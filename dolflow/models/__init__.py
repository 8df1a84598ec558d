"""The damage models, by the name that a study uses."""

from dolflow.models.base import DamageModel
from dolflow.models.canadian.model import Canadian
from dolflow.models.gamma.model import Gamma
from dolflow.models.nielsen.model import Nielsen
from dolflow.models.us.model import US

MODELS: dict[str, DamageModel] = {"us": US(), "canadian": Canadian(), "gamma": Gamma(), "nielsen": Nielsen()}
DEFAULT_MODELS = ("us", "canadian", "gamma")  # `calibrate` fits any other only if it is named
