"""Kept for users' copies of the released scripts in workflows/, which import these. New code uses `dolflow.fits`."""

from dolflow.fits.draws import Draws
from dolflow.fits.read import load_draws

__all__ = ["Draws", "load_draws"]
