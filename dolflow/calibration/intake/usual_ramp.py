"""The usual short-term test, and the rate to assume where the tests do not show one."""

from dolflow.units import STANDARD_RATE

MINUTE = 1 / 60
USUAL = (0.5 * MINUTE, 12 * MINUTE)  # about 1 to 10 minutes


def assumed_rate(strength: float, *, measured: bool) -> float:
    """The standard rate if it suits a typical `strength`, and otherwise one that breaks that piece in a minute.

    Of the usual tests, the shortest gives the lowest K_D. So with strengths `measured` in ramps, the standard rate
    must take about a minute too. A strength guessed from held loads is rough, and any usual test will do.
    """
    longest, digits = (2 * MINUTE, 3) if measured else (USUAL[1], 2)
    if USUAL[0] <= strength / STANDARD_RATE <= longest:
        return STANDARD_RATE
    return float(f"{strength / MINUTE:.{digits}g}")
