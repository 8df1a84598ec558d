"""Where a comparison's results go."""

import hashlib
import logging
import os
import re
import shutil
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from dolflow.calibration.intake.batches import Batch
from dolflow.errors import RunError
from dolflow.tables.write import claim_folder, replace_together

_log = logging.getLogger(__name__)

PAGE = "comparison.html"
_FILES = ("groups.csv", "comparison.csv", "comparison.png", "comparison.pdf", PAGE)
_LONGEST = 40
_SIGNS = {"<=": "up-to-", "≤": "up-to-", ">=": "from-", "≥": "from-", "<": "under-", ">": "over-", "+": "-plus-"}
# Ours, and the names that Windows keeps for devices.
_TAKEN = re.compile(r"(groups|comparison|logs|con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.(csv|toml|json|nc|png|pdf|txt)|")


def names(batches: Sequence[Batch]) -> list[str]:
    """A folder for each, distinct on any file system. One that would clash gets a checksum of its value."""
    plain = [_plain(batch) for batch in batches]
    uses = Counter(plain)
    return [
        name if uses[name] == 1 and not _TAKEN.fullmatch(name) else f"{name.replace('.', '-') or 'group'}-{mark(batch)}"
        for name, batch in zip(plain, batches, strict=True)
    ]


def mark(batch: Batch) -> str:
    return hashlib.sha256(ascii(batch.value).encode()).hexdigest()[:7]


def _plain(batch: Batch) -> str:
    text = batch.value if isinstance(batch.value, str) else f"{batch.value:.12g}"
    text = re.sub(r"^[-−](?=\d)", "minus-", unicodedata.normalize("NFKC", text).casefold())
    for sign, word in _SIGNS.items():
        text = text.replace(sign, word)
    return re.sub(r"[^\w.]+", "-", text).strip("-.")[:_LONGEST].strip("-.")


def claim_page(out: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    claim_folder(out, [out / name for name in reversed(_FILES)], inputs, overwrite)


def warn_of_other_fits(out: Path, folders: Collection[str]) -> None:
    found = [*out.glob("study.toml"), *sorted(out.glob("[!.]*/study.toml"))]
    if others := [str(path.parent) for path in found if path.parent == out or path.parent.name not in folders]:
        _log.warning("WARNING: These fits are not of this comparison, and are left as they are: %s", ", ".join(others))


@contextmanager
def staged_page(out: Path) -> Iterator[Path]:
    """A scratch folder whose files then move into `out`, all or none. Any fit of `out` itself is left alone."""
    scratch = out / f".partial-{os.urandom(4).hex()}"
    try:
        scratch.mkdir()
        yield scratch
        replace_together([scratch / name for name in _FILES], out)
    except OSError as error:
        raise RunError(
            f"The comparison could not be written in {out}: {error.strerror or error}. "
            "Finished work is kept. Mend the cause, then repeat the command."
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
