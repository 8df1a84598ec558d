"""Deciding what a folder's store is worth to a study."""

import json
import logging
import uuid
from pathlib import Path
from textwrap import shorten

from dolflow.errors import InputError
from dolflow.store.grid import Unit
from dolflow.store.integrity import damaged, missing
from dolflow.store.layout import FORMAT_VERSION, STORE, Header, Layout
from dolflow.store.sealed import EVIDENCE
from dolflow.study.changes import is_bundled, our_changes, users_changes
from dolflow.study.limits import FULL_CELLS, FULL_SCENARIOS, TASKS, within
from dolflow.study.record import Record
from dolflow.study.recording import computation_of, record_of
from dolflow.study.study import Study
from dolflow.version import __version__

_log = logging.getLogger(__name__)

_AFRESH = "choose another folder or give --overwrite."
_EXAMPLES = 12
_LISTED = 20  # changes to a study


def new_layout(study: Study, out: Path, histories: dict[str, int]) -> Layout:
    draws, phis = study.block_shape(max(histories.values()))
    within(study.blocks(draws, phis), TASKS, "tasks", "Make [block] larger, or split the study.")
    compact = _is_compact(study)
    header = Header(
        format_version=FORMAT_VERSION,
        dolflow_version=__version__,
        id=uuid.uuid4().hex,
        block={"draw": draws, "phi": phis},
        histories=histories,
        study=record_of(study),
        compact=compact,
        examples=_examples(study) if compact else None,
    )
    return Layout((out / STORE).resolve(), header)


def _is_compact(study: Study) -> bool:
    if study.settings.store:
        return study.settings.store == "compact"
    draws = len(study.candidates) * max(len(candidate.draws) for candidate in study.candidates)
    cells = draws * len(study.scenarios) * len(study.phis) * len(study.lives)
    return len(study.scenarios) > FULL_SCENARIOS or cells > FULL_CELLS


def _examples(study: Study) -> list[int]:
    """The first scenario of each of the first loads."""
    firsts: dict[str, int] = {}
    for index, scenario in enumerate(study.scenarios):
        firsts.setdefault(scenario.load_name, index)
    return list(firsts.values())[:_EXAMPLES]


def existing_layout(study: Study, out: Path) -> Layout | None:
    """The folder's store, if there is one. Refuses that of another study."""
    if not (out / STORE).exists():
        return None
    layout = Layout.open(out)
    if changes := users_changes(layout.record, study):
        listed = "".join(f"\n  {shorten(change, 400)}" for change in changes[:_LISTED])
        listed += f"\n  and {len(changes) - _LISTED:,} more" * (len(changes) > _LISTED)
        raise InputError(
            f"{out} holds the results of a different study:{listed}\n"
            "Choose another folder, or give --overwrite to discard them."
        )
    if study.settings.store == "full" and layout.compact:
        raise InputError(f"{out} holds a compact store, and the study asks for a full one. To get that, {_AFRESH}")
    wanted = study.block_shape(max(layout.header.histories.values()))
    if study.settings.block and wanted != (layout.header.block["draw"], layout.header.block["phi"]):
        _log.info("Keeping the block shape that the store has. The values do not depend on it.")
    return layout


def resume(layout: Layout, study: Study) -> tuple[Layout, list[Unit]]:
    """The store, repaired and under the study's present weights and wording, and the tasks that it lacks."""
    units, total, record = missing(layout), layout.grid.tasks, record_of(study)
    if changed := " and ".join(our_changes(layout.record, study)):
        since = f"by dolflow {layout.header.dolflow_version}, and dolflow has since changed {changed}"
        if units:
            raise InputError(
                f"{layout.path} lacks {len(units)} of {total} tasks. It was begun {since}, so new cells would not "
                f"match the old. Finish it with that version. To compute it afresh, {_AFRESH}"
            )
        _log.warning("These are the stored results, computed %s. To compute them afresh, %s", since, _AFRESH)
        record = _kept(layout.record, record, study)
    elif not units:
        _log.info("Every cell is already computed. Only the averaging runs.")
    elif len(units) < total:
        _log.info("Resuming: %d of %d tasks are already done.", total - len(units), total)
    return _refreshed(layout, record, study), units


def _kept(stored: Record, present: Record, study: Study) -> Record:
    """Old cells keep their own description. Only what the user chose can change."""
    if is_bundled(stored, study):
        return stored
    description = stored.description.model_copy(update={"title": present.description.title})
    return Record(computation=stored.computation, averaging=present.averaging, description=description)


def _refreshed(layout: Layout, record: Record, study: Study) -> Layout:
    from dolflow.store.arrays import read_evidence
    from dolflow.store.create import Parameters, refresh

    parts = damaged(layout)
    stored = None if EVIDENCE in parts else read_evidence(layout)
    if layout.computation.models == computation_of(study).models:
        parameters, evidence = Parameters.of([candidate.draws for candidate in study.candidates]), study.evidence
    elif kept := Parameters.stored(layout):
        parameters, evidence = kept, stored
    else:
        _log.warning("The store has lost its copy of the draws, and dolflow no longer has them. 'theta' is NaN.")
        parameters, evidence = Parameters.unknown(layout), stored
    if parts:
        _log.info("Repairing %s in the store. The cells are kept.", ", ".join(parts))
    elif record == layout.record and not (layout.sealed and json.dumps(evidence) != json.dumps(stored)):
        return layout
    layout = Layout(layout.path, layout.header.model_copy(update={"study": record}))
    refresh(layout, parameters, evidence)
    return layout
