"""Load-duration factors of design codes, as secondary sources quote them, and the Madison curve."""

from dolflow.numerics import Array

# Code, factor, values by load class, and a remark.
CODE_VALUES = (
    (
        "CSA O86",
        "K_D",
        "1.15 short term, 1.0 standard term, 0.65 long term",
        "relative to standard term; bending φ is 0.9",
    ),
    ("NDS", "λ", "1.0 wind, 0.8 occupancy or snow, 0.6 dead", ""),
    (
        "Eurocode 5",
        "k_mod",
        "1.1 instantaneous, 0.9 short, 0.8 medium, 0.7 long, 0.6 permanent",
        "service classes 1 and 2",
    ),
)


def madison(hours: Array) -> Array:
    """Strength under a constant load, as a share of the short-term strength."""
    return (18.3 + 108.4 * (hours * 3600) ** -0.0464) / 100
