"""All the candidates of one plan."""

import math

from dolflow.errors import InputError
from dolflow.planning.added import refuse_too_long
from dolflow.planning.experiments import MONTH, Experiment, Product, usual
from dolflow.planning.request import Request

OWN = "the fit's own design"


def candidates(request: Request, product: Product) -> list[Experiment]:
    hours = request.months * MONTH
    found = usual(product, request.pieces, hours)
    if request.own:
        own = Experiment(OWN, tuple(request.own), "own").sized(request.pieces)
        found.append(own.stretched(hours / (own.hours(product) or hours), product))
    for added in request.added:
        if any(added.name == other.name for other in found):
            raise InputError(f"The candidate '{added.name}' has the name of one of dolflow's own. Rename it.")
        refuse_too_long(added.name, added.hours(product), request.months)
        for load in (group.load for group in added.groups if math.isfinite(group.load)):
            if load > product.top:
                raise InputError(
                    f"The candidate '{added.name}' has a load of {load:g} MPa, but 99% of the pieces break below "
                    f"{product.top:g} MPa. Give it in MPa, or state its unit in the header."
                )
    return found + request.added
