import errno
import json
import shutil
import subprocess
from itertools import cycle

import numpy as np
import pytest
import zarr
from helpers import assert_identical, chunks, dolflow, point, posix, stored, study, write_study

from dolflow import InputError, RunError, design, pipeline, report, run, status
from dolflow.graph import fill
from dolflow.graph.resume import resume
from dolflow.store.arrays import write_unit
from dolflow.store.integrity import damaged
from dolflow.store.layout import Layout
from dolflow.study.study import read_study

STUDY = study(block={"draw": 2})
pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture(scope="module")
def whole(client, tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    run(STUDY, out, client=client)
    return out


@pytest.fixture
def out(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "out")


DAMAGE = {
    "deleted": lambda file: file.unlink(),
    "truncated": lambda file: file.write_bytes(file.read_bytes()[:-9]),
    "emptied": lambda file: file.write_bytes(b""),
    "zeroed": lambda file: file.write_bytes(bytes(file.stat().st_size)),
}


@pytest.mark.parametrize("damage", list(DAMAGE))
@pytest.mark.parametrize("chunk", ["p_f/c/1/2/0/0", "p_f_no_dol_replicates/c/1/2/0/0/0/0"])
def test_a_damaged_chunk_is_never_summarised_and_is_computed_again(damage, chunk, out, whole, client):
    before = chunks(out)
    DAMAGE[damage](out / "study.zarr" / chunk)
    state = status(out)
    assert (state.done.values.ravel().tolist(), state.complete) == ([3, 2, 3], False)
    for summarise in (report, lambda folder: design(folder, 3.0)):
        with pytest.raises(InputError, match="incomplete"):
            summarise(out)
    run(STUDY, out, client=client)
    assert_identical(out, whole)
    assert [file for file, time in chunks(out).items() if before[file] != time] == [out / "study.zarr/p_f/c/1/2/0/0"]


def files(folder):
    found = (file for file in folder.rglob("*") if file.is_file() and not file.name.startswith(".dolflow"))
    return {file.relative_to(folder): file.read_bytes() for file in found}


def flip(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


def test_harm_to_any_file_of_the_store_is_noticed_and_repaired(out, whole):
    """Through the parts that `status` and `run` call, since those commands would take minutes over all files."""
    layout, read, intact = Layout.open(out), read_study(STUDY), files(whole / "study.zarr")
    others = [name for name in intact if name.parts[0] not in layout.variables or name.name == "zarr.json"]
    assert len(others) > 35
    for name, harm in zip(others, cycle([flip, *DAMAGE.values()])):
        harm(layout.path / name)
        assert damaged(Layout.open(out)), name
        (layout.path / name).write_bytes(intact[name])
    for name, harm in zip([name for name in others if name.parts[0] != "spare"], cycle(DAMAGE.values())):
        harm(layout.path / name)
    assert resume(Layout.open(out), read)[1] == []
    assert files(layout.path) == intact


@pytest.mark.parametrize("name", ["zarr.json", "phi/c/0"])
def test_a_lost_description_stops_the_commands_until_run_repairs_it(name, out, whole):
    before = chunks(out)
    (out / "study.zarr" / name).unlink()
    assert not status(out).complete
    for summarise in (report, lambda folder: design(folder, 3.0)):
        with pytest.raises(InputError, match="lost or damaged"):
            summarise(out)
    run(STUDY, out)
    assert stored(out).identical(stored(whole))
    assert chunks(out) == before


def test_a_changed_digit_in_the_attributes_is_not_believed(out):
    file = out / "study.zarr" / "zarr.json"
    file.write_text(file.read_text().replace('"seed": 1', '"seed": 3'))
    assert status(out).damaged == "zarr.json"
    with pytest.raises(InputError, match="seed: was 1"):
        run(STUDY | {"seed": 3}, out)


@pytest.mark.slow
def test_a_file_that_cannot_be_replaced_loses_nothing(out, client, hold):
    before = files(out)
    hold(out / "design.csv")
    for command in (
        lambda: design(out, 2.0),
        lambda: report(out),
        lambda: run(STUDY | {"seed": 2}, out, client=client, overwrite=True),
    ):
        with pytest.raises(RunError, match=r"design\.csv cannot be replaced"):
            command()
        assert files(out) == before


def test_another_disks_failure_is_not_laid_to_the_folder(tmp_path):
    def connect():
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(RunError, match="No space left") as caught:
        pipeline.run_study(read_study(STUDY), tmp_path, connect, False)
    assert str(tmp_path) not in str(caught.value)


def test_chunks_of_the_last_try_count(out, whole, client, monkeypatch):
    real, tries = fill.fill, iter([False, False, True])
    monkeypatch.setattr(fill, "fill", lambda *arguments: next(tries) and real(*arguments))
    monkeypatch.setattr(pipeline, "_PAUSES", (0, 0, 0))
    (out / "study.zarr/log_phi/c/0/0/0/0/0").unlink()
    run(STUDY, out, client=client)
    assert stored(out).equals(stored(whole))


def test_an_unwritten_cell_reads_as_nan(out):
    (out / "study.zarr/p_f/c/1/2/0/0").unlink()
    assert int(stored(out).p_f.isnull().sum()) == 2 * 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "seed: was 1, is now 2"),
        ({"phi": [0.8, 1.0]}, "phi: was"),
        ({"dead_to_live": 0.5}, "dead_to_live: was 0.25"),
        ({"models": STUDY["models"] | {"us": {"draws": point("us") | {"w": [0.4] * 6}, "bic": 0}}}, "models.us.draws"),
    ],
)
def test_a_changed_study_is_refused_until_overwrite(changes, message, out, client):
    before = chunks(out)
    with pytest.raises(InputError, match=message):
        run(STUDY | changes, out, client=client)
    assert chunks(out) == before
    summary = (out / "summary.csv").read_text()
    run(STUDY | changes, out, client=client, overwrite=True)
    assert (out / "summary.csv").read_text() != summary


@pytest.mark.slow
def test_a_change_to_the_averaging_starts_no_cluster(out, tmp_path):
    before, changed = chunks(out), study(credible_level=0.8, mixture="resample", block={"draw": 1})
    changed["models"]["gamma"]["bic"] = -6188
    result = dolflow("run", write_study(tmp_path, changed), "--out", out)
    assert "0.50" in result.stdout
    assert "80%" in result.stdout
    assert "Dashboard" not in result.stderr
    assert chunks(out) == before
    assert stored(out).attrs["study"]["averaging"]["credible_level"] == 0.8
    assert report(out)["summary"]["weight"].sel(model="gamma") == pytest.approx(0.5)


def test_a_new_description_keeps_another_processors_rounding(out):
    hours = zarr.open_array(out / "study.zarr" / "duration")
    hours[:] = np.nextafter(hours[:], 0)
    before = stored(out)
    run(STUDY | {"title": "Moved"}, out)
    assert stored(out).attrs["study"]["description"]["title"] == "Moved"
    assert stored(out).equals(before)


def test_a_users_own_file_is_not_replaced(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match="would be replaced"):
        run(STUDY, tmp_path)
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_a_worker_of_an_earlier_run_cannot_write_into_a_new_store(out, client):
    old = Layout.open(out)
    run(STUDY | {"seed": 2}, out, client=client, overwrite=True)
    with pytest.raises(RunError, match="replaced"):
        write_unit(old.grid, next(old.grid.units()), {})


def test_a_newer_format_is_refused(out):
    file = out / "study.zarr" / "zarr.json"
    metadata = json.loads(file.read_text())
    metadata["attributes"]["format_version"] += 1
    file.write_text(json.dumps(metadata))
    with pytest.raises(InputError, match="Upgrade"):
        status(out)


@posix
@pytest.mark.slow
def test_a_full_disk_then_resume(whole, client, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=320k", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a small real disk needs the right to mount a tmpfs")
    try:
        with pytest.raises(RunError, match="No space left"):
            run(STUDY, disk, client=client)
        assert 0 < status(disk).done.sum() < 9
        assert not (disk / "summary.csv").exists()
        subprocess.run(["mount", "-o", "remount,size=50m", disk], check=True)
        run(STUDY, disk, client=client)
        assert_identical(disk, whole)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)
