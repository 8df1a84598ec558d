"""Inside dolflow, stresses are in MPa and times in hours."""

HOURS_PER_YEAR = 8760.0
PSI_PER_MPA = 145.0377
STANDARD_RATE = 388440.0 / PSI_PER_MPA  # MPa/h, the ramp that defines short-term strength
LONGEST_LIFE = 200.0  # years
