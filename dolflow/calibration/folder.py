"""The output folder. It is checked before the work starts, and filled only once everything is written."""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from dolflow.errors import RunError
from dolflow.fits.folder import CODE_SUFFIX
from dolflow.models import MODELS
from dolflow.tables.write import NotReplaced, claim_folder, replace_together

_log = logging.getLogger(__name__)

_SHARED = ("study.toml", "fit.csv", "fit.json", "fit.png", "fit.pdf", "priors-used.toml", "tests.txt")


def _model_files(out: Path, name: str) -> list[Path]:
    return [out / f"{name}{end}" for end in (".csv", ".nc", "_chains.png", CODE_SUFFIX)]


def claim(out: Path, models: list[str], inputs: list[Path], overwrite: bool) -> None:
    files = [out / name for name in _SHARED] + [path for name in models for path in _model_files(out, name)]
    for path in claim_folder(out, files, inputs, overwrite):
        try:
            os.close(os.open(path, os.O_WRONLY))
        except OSError:
            _log.warning("%s is protected, or open in another program. Free it before the calibration ends.", path)


def _stale(out: Path) -> list[Path]:
    """From the calibration that this one replaces. A model's code stays, since it may be the only copy."""
    own = [path.name.removesuffix(CODE_SUFFIX) for path in out.glob(f"*{CODE_SUFFIX}")]
    names = [name for name in (*MODELS, *own) if (out / f"{name}.nc").exists()]
    return [path for name in names for path in _model_files(out, name) if not path.name.endswith(CODE_SUFFIX)]


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A scratch folder whose files then move into `out`, all or none. The study, which names the rest, goes last."""
    scratch = out / f".partial-{os.urandom(4).hex()}"  # not from tempfile, whose folders only their owner can read
    try:
        scratch.mkdir()
        yield scratch
        new = sorted(scratch.iterdir(), key=lambda path: path.name == "study.toml")
        replace_together(new, out, _stale(out))
    except NotReplaced as error:
        kept = next(path for number in count(1) if not (path := out / f"new-results-{number}").exists())
        scratch.rename(kept)
        raise RunError(
            f"{error} No fitting is done twice.\nThe old results are untouched, and the new ones are in {kept}."
        ) from None
    except OSError as error:
        raise RunError(
            f"The results could not be written in {out}: {error.strerror or error}. "
            "Finished work is kept. Mend the cause, then repeat the command."
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
