"""A row of the design table, and what must be said about its values."""

from collections.abc import Iterator, Mapping

Row = dict[str, float | str]

COLUMNS = (
    *("phi", "phi_lower", "phi_upper", "k_d", "k_d_lower", "k_d_upper"),
    *("phi_predictive", "phi_no_dol", "phi_se", "k_d_se", "beta_tolerance"),
)
DRAWS_ERROR = "phi_predictive_draws_se"  # follows `note`, so that no released column moves

_OUTSIDE = {
    ("phi", "phi"): "φ lies {side} its interval: it follows the mean β, which is pulled by draws or models "
    "too improbable to move the interval's ends.",
    ("k_d", "k_d"): "K_D lies {side} its interval: it is the ratio of two φ that follow the mean β, with and "
    "without DOL, while the interval is of each draw's own ratio.",
    ("phi_predictive", "phi"): "The predictive φ lies {side} the interval of φ: it follows the mean failure "
    "probability, which is ruled by the weakest few draws.",
}


def outside(values: Mapping[str, float]) -> Iterator[str]:
    """A sentence for each value that is not within its interval."""
    for (name, band), sentence in _OUTSIDE.items():
        if values[name] < values[f"{band}_lower"] * (1 - 1e-12):
            yield sentence.format(side="below")
        elif values[name] > values[f"{band}_upper"] * (1 + 1e-12):
            yield sentence.format(side="above")
