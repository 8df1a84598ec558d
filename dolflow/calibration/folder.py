"""The output folder. It is checked before the work starts, and filled only once everything is written."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dolflow.errors import InputError
from dolflow.models import MODELS

_SHARED = ("study.toml", "fit.csv", "fit.png", "fit.pdf", "priors-used.toml", "tests.txt")


def _model_files(out: Path, name: str) -> list[Path]:
    return [out / f"{name}{end}" for end in (".csv", ".nc", "_chains.png")]


def claim(out: Path, models: list[str], inputs: list[Path], overwrite: bool) -> None:
    files = [out / name for name in _SHARED] + [path for name in models for path in _model_files(out, name)]
    try:
        present = [path for path in files if path.exists()]
        if clash := {path.resolve() for path in present} & {path.resolve() for path in inputs}:
            raise InputError(f"{clash.pop()} is an input, and a result would replace it. Choose another --out.")
        if present and not overwrite:
            raise InputError(f"{present[0]} exists already. Choose another --out, or pass --overwrite.")
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"{out}: cannot write a folder there ({error.strerror}). Choose another --out.") from None


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A scratch folder whose files then move into `out`. The study, which names the rest, goes last."""
    with tempfile.TemporaryDirectory(dir=out, prefix=".partial-") as scratch:
        yield Path(scratch)
        (out / "study.toml").unlink(missing_ok=True)
        for name in MODELS:
            if (out / f"{name}.nc").exists() and not (Path(scratch) / f"{name}.nc").exists():
                for path in _model_files(out, name):  # from the calibration that this one replaces
                    path.unlink(missing_ok=True)
        for path in sorted(Path(scratch).iterdir(), key=lambda path: path.name == "study.toml"):
            path.replace(out / path.name)
