import subprocess
import sys

import numpy as np
import pytest
from helpers import dolflow, study, write_study

from dolflow import InputError
from dolflow.study.recording import record_of
from dolflow.study.study import read_study

ONE = {"draws": "hemlock-point"}


def own(**table):
    return {"scenarios": ["own"], "loads": {"own": table}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sead": 1}, "unknown key 'sead'. Did you mean 'seed'"),
        ({"block": {"draws": 5}}, "'block.draws'. Did you mean 'draw'"),
        ({"scenarios": ["snow-vancuver"]}, "Did you mean 'snow-vancouver'"),
        ({"scenarios": ["dead", "dead"]}, "'dead' twice"),
        ({"scenarios": []}, "'scenarios'"),
        ({"years": [1, 50]}, "service_lives"),
        ({"years": 438000}, "less than or equal to 200"),
        ({"years": "50"}, "valid number"),
        ({"seed": True}, "'seed'"),
        ({"phi": [0.0]}, "'phi'"),
        ({"phi": [float("nan")]}, "'phi'"),
        ({"phi": {"start": 1.5, "stop": 0.5, "step": 0.1}}, "stop below its start"),
        ({"phi": {"start": 0.5, "stop": 1.5, "step": 1e-12}}, "limit is 1,000"),
        ({"histories": 10**9}, "the limit is"),
        ({"histories": 10**9, "estimator": "crude"}, "the limit is"),
        ({"histories": 512, "precision": 0.01}, "not both"),
        ({"credible_level": 95}, "less than 1"),
        ({"characteristic_strength": 3000}, '"3000 psi"'),
        ({"characteristic_strength": "3000 stone"}, "not a unit"),
        ({"max_draws": 500, "phi": {"start": 0.5, "stop": 2, "step": 0.01}, "block": {"draw": 1, "phi": 1}}, "tasks"),
        ({"models": {"us": ONE, "gamma": ONE}}, r"\[models.us\] needs 'bic'"),
        ({"models": {"us": ONE | {"weight": 1}, "gamma": ONE | {"bic": 1}}}, r"\[models.gamma\] needs 'weight'"),
        ({"models": {"us": ONE | {"weight": 0}, "gamma": ONE | {"weight": 0}}}, "Make one positive"),
        ({"models": {"canadien": ONE}}, "Did you mean 'canadian'"),
        ({"models": {"us": {"draws": "hemlok"}}}, "Did you mean 'hemlock'"),
        ({"models": {"us": ONE | {"years": 10}}}, "Move it above"),
        ({"models": {"us": {}}}, "'models.us.draws' is missing"),
        ({"loads": {"residential": {"kind": "dead"}}}, "bundled scenario's name"),
        (own(kind="snow"), "'a' and 'b'"),
        (own(kind="snoe"), "Did you mean 'snow'"),
        (own(like="snow-ottawa", roof_cov=42), "loads.own.roof_cov"),
        ({"dead_load_sd": 10}, "'dead_load_sd'.*percentage, write 0.1."),
        ({"dead_load_sd": "10 %"}, "as a share, without quotes: 0.1."),
        ({"dead_load_mean": 105}, "percentage, write 1.05"),
        ({"dead_load_factor": 125}, "percentage, write 1.25"),
        ({"live_load_factor": 150}, "percentage, write 1.5"),
        (own(like="snow-ottawa", roof_bias=60), "percentage, write 0.6"),
        (own(kind="wind", cov=15), "percentage, write 0.15"),
        (own(kind="snow-ottawa"), 'write like = "snow-ottawa"'),
        (own(like="snow-ottawa", station="Oslo"), "'station' says how to read a file"),
        (own(cov=0.15), "needs 'kind'"),
        (own(kind="wind", cov=0.1, CoV=0.2), "only in their letter case"),
        (own(like="wind-regina", eta_bias=0.8), "would change nothing"),
        (own(kind="sum", of=["own"]), "contains itself"),
        (own(kind="sum", of=["dead"], factors=[1, 2]), "2 values for 1"),
        (own(kind="residential", quiet_years=1e-6, pulse_years=1e-6), "segments"),
        (own(kind="snow", maxima="none.csv"), "none.csv: no such file"),
    ],
)
def test_a_fault_is_named_with_its_file(changes, message, tmp_path):
    with pytest.raises(InputError, match=message) as error:
        read_study(write_study(tmp_path, study() | changes))
    assert str(error.value).startswith(str(tmp_path / "study.toml"))


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ({"kind": "snow"}, "maximum\n" + "1\n2\n" * 6 + "-3\n", "row 14.*negative"),
        ({"kind": "snow"}, "maximum\n1\n2\n3\n", "at least 10"),
        ({"kind": "wind"}, "speed (kPa)\n" + "1\n2\n" * 6, "a pressure"),
        ({"kind": "histories"}, "duration,load\n50,0.3\n", "less than the service life"),
        ({"kind": "histories"}, "duration (years),load (kPa)\n50,0.3\n", "Give 'nominal'"),
        ({"kind": "histories"}, "duration (years),load\n50,300\n", "row 2.*times nominal"),
    ],
)
def test_a_faulty_load_file_is_refused(table, text, message, tmp_path):
    (tmp_path / "load.csv").write_text(text)
    key = "file" if table["kind"] == "histories" else "maxima"
    with pytest.raises(InputError, match=message):
        read_study(write_study(tmp_path, study(**own(**table, **{key: "load.csv"}))))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_study_saved_by_another_editor_is_the_same(encoding, newline, tmp_path):
    path = write_study(tmp_path, study())
    expected = record_of(read_study(path)).computation
    path.write_bytes(("# Québec\n" + path.read_text()).replace("\n", newline).encode(encoding))
    assert record_of(read_study(path)).computation == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [("title = “A”", "straight"), ("dead_load_sd = 10%", "as a share"), ("years = 2,5", "with a point")],
)
def test_toml_faults_have_a_line_and_a_remedy(line, message, tmp_path):
    (tmp_path / "study.toml").write_text(f"seed = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"(?s)line 2.*{message}"):
        read_study(tmp_path / "study.toml")


def test_only_scenarios_and_a_model_are_required():
    read = read_study({"scenarios": ["residential"], "models": {"us": ONE}})
    np.testing.assert_allclose(read.phis, np.linspace(0.5, 1.5, 21))
    assert (read.lives, read.weights, read.settings.characteristic_strength) == ([50], [1], 20.68)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (own(kind="Wind", cov=0.15), own(kind="wind", cov=0.15)),
        (own(Kind="WIND ", CoV=0.15), own(kind="wind", cov=0.15)),
        (own(like="Snow-Ottawa", roof="Building", A=0.2), own(like="snow-ottawa", roof="building", a=0.2)),
        ({"estimator": "Crude"}, {"estimator": "crude"}),
    ],
)
def test_letter_case_does_not_matter_in_fixed_names(written, meant):
    assert record_of(read_study(study(**written))).computation == record_of(read_study(study(**meant))).computation


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ({"kind": "sum", "of": ["residential", "wind-regina"], "factors": [1, 40]}, "write 40% as 0.4"),
        ({"like": "wind-regina", "eta_bias": 68, "nominal": 1.4}, "a ratio, not a percentage"),
        ({"kind": "residential", "sustained_scale": 4.81}, "15 times the nominal"),
    ],
)
def test_a_possible_percentage_draws_a_warning(table, warning):
    assert warning in " ".join(record_of(read_study(study(**own(**table)))).description.warnings)


def test_a_folder_stands_for_its_study(tmp_path):
    write_study(tmp_path, study(seed=7))
    assert read_study(tmp_path).settings.seed == 7


def test_strength_with_a_unit():
    assert read_study(study(characteristic_strength="3 ksi")).settings.characteristic_strength == pytest.approx(
        20.684, 1e-4
    )


def test_bad_input_exits_2_with_one_message_and_writes_nothing(tmp_path):
    result = dolflow("run", write_study(tmp_path, study(sead=1)), "--out", tmp_path / "out")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("arguments", [["--help"], ["run", "study.toml", "--out", "out"], ["design", "nowhere"]])
def test_help_and_input_errors_do_not_wait_for_heavy_imports(arguments, tmp_path):
    write_study(tmp_path, study(block={"draw": 0}))
    command = [sys.executable, "-X", "importtime", "-m", "dolflow", *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"scipy", "numba", "dask", "distributed", "zarr", "xarray", "pandas", "matplotlib"}
