"""A fit's folder. study.toml and the draws are the user's to edit; fit.json holds the rest."""

import json
from pathlib import Path
from typing import NamedTuple

import tomli_w

from dolflow.errors import InputError
from dolflow.fits.draws import Draws
from dolflow.fits.evidence import Evidence
from dolflow.fits.fitted import Fitted, Tests
from dolflow.tables import write_csv, write_text

FORMAT_VERSION = 1
RECORD = "fit.json"
CODE_SUFFIX = ".model.py"  # no module can have such a name, so no user's is replaced
_MARK = "dolflow_fit_format"


class Kept(NamedTuple):
    evidence: Evidence | None = None
    tests: Tests | None = None


def write_fit(folder: Path, fitted: Fitted) -> None:
    study = fitted.study()
    for name, model in fitted.models.items():
        study["models"][name]["draws"] = f"{name}.csv"
        write_draws(folder / f"{name}.csv", model.draws)
        if code := model.code:
            study["models"][name]["python"] = f"{name}{CODE_SUFFIX}:{code.name}"
            write_text(folder / f"{name}{CODE_SUFFIX}", code.text)
    write_text(folder / "study.toml", tomli_w.dumps(study))
    if evidence := fitted.evidence:
        write_record(folder, Kept(evidence, fitted.tests))


def write_record(folder: Path, kept: Kept) -> None:
    write_text(folder / RECORD, encode(kept) + "\n")


def write_draws(path: Path, draws: Draws) -> None:
    texts = draws.texts
    rows = [[*row, *(text if k == 0 else None for text in texts.values())] for k, row in enumerate(draws.values)]
    write_csv(path, [*draws.parameters, *texts], rows)


def encode(kept: Kept) -> str:
    evidence = kept.evidence and kept.evidence.model_dump()
    return json.dumps({_MARK: FORMAT_VERSION, "evidence": evidence, "tests": kept.tests}, separators=(",", ":"))


def decode(text: str | bytes, place: object) -> Kept:
    try:
        data = json.loads(text)
        if _MARK not in data:  # another program's file
            return Kept()
        if (version := data[_MARK]) <= FORMAT_VERSION:
            return Kept(data["evidence"] and Evidence.model_validate(data["evidence"]), data["tests"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{place} is damaged. Restore it, or calibrate again.") from None
    raise InputError(f"{place} has format {version}, from a newer dolflow. Upgrade dolflow to read it.")


def read_record(folder: Path) -> Kept:
    """Empty where there is no fit.json."""
    path = folder / RECORD
    try:
        return decode(path.read_bytes(), path) if path.is_file() else Kept()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def refuse_folder_of_fits(folder: Path) -> None:
    """As `calibrate --by` writes."""
    if inner := sorted(str(path.parent) for path in folder.glob(f"[!.]*/{RECORD}")):
        raise InputError(f"{folder} is not a fit, but holds some. Give one of them: {', '.join(inner)}.")
