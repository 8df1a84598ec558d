"""The draws that come with dolflow, and what is known of the tests behind them."""

import tomllib
from pathlib import Path
from typing import Any

from dolflow.fits.evidence import Evidence, ModelEvidence
from dolflow.units import HOURS_PER_YEAR

DATA = Path(__file__).parents[1] / "data"
# Each set of draws, and the study that has its BICs and characteristic strength.
STUDIES = {"hemlock": "paper", "hemlock-point": "paper", "hemlock-public": "hemlock-public", "eurocode": "eurocode"}
PUBLIC = "hemlock-public"  # also has draws of the opt-in models, which are not in its study


def bundled_sets(model: str) -> dict[str, Path]:
    """The model's file in each set of draws that has one."""
    return {name: file for name in sorted(STUDIES) if (file := DATA / name / f"{model}.csv").is_file()}


def bundled_study(draws: str) -> dict[str, Any]:
    study = tomllib.loads((DATA / f"{STUDIES[draws]}.toml").read_text(encoding="utf-8"))
    for table in study["models"].values():
        table["draws"] = draws
    return {"characteristic_strength": 20.68} | study


def published_evidence(model: str) -> Evidence:
    """All that Yang, Lysy and Wong (2021) say of their tests."""
    return Evidence(
        name="the western hemlock experiment of Foschi and Barrett (1982)",
        account=[
            "Yang, Lysy and Wong (2021) describe groups of ramp tests, and groups held at constant load for "
            "3 months to 4 years, whose survivors were then broken in a ramp. The characteristic strength, "
            "20.68 MPa, is the 5th percentile of the short-term strengths."
        ],
        longest=4 * HOURS_PER_YEAR,
        characteristic_strength=20.68,
        models={model: ModelEvidence()},
    )
