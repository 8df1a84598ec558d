import csv
import tomllib

import arviz
import numpy as np
import pytest
import xarray as xr
from helpers import dolflow as command

import dolflow
from dolflow.study.draws import load_draws

US = {"A": 68.5, "B": 79.7, "w": 0.426, "tau_M": 44.6}


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_from_a_simulated_experiment_to_curves(tmp_path, client):
    where = ["--scheduler", client.scheduler.address]
    groups = ["--group", "pieces=100", "--group", "pieces=150,load=31,until=8760"]
    assert command("simulate", "us", *groups, "--out", "t.csv", cwd=tmp_path).returncode == 0
    done = command("calibrate", "t.csv", "--models", "us", "--draws", "20", "--out", "fit", *where, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    survivors = sum(row["failed"] == "0" for row in rows(tmp_path / "t.csv"))
    assert f"{survivors} censored in the hold, after 8760 h" in done.stdout
    assert "WARNING" not in done.stdout + done.stderr

    (fit,) = rows(tmp_path / "fit" / "fit.csv")
    assert list(fit)[:6] == ["model", "log_likelihood", "bic", "weight", "r_hat_max", "ess_min"]
    chains = arviz.from_netcdf(tmp_path / "fit" / "us.nc")
    assert arviz.rhat(chains).to_array().max() <= float(fit["r_hat_max"]) <= 1.02
    assert arviz.ess(chains).to_array().min() >= float(fit["ess_min"]) >= 400
    assert abs(chains.posterior["w"].mean() - US["w"]) < 3 * chains.posterior["w"].std()

    assert command("run", "fit/study.toml", "--out", "run", *where, cwd=tmp_path).returncode == 0
    assert "synthetic" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")

    before = {path: path.read_bytes() for path in (tmp_path / "fit").iterdir()}
    again = command("calibrate", "t.csv", "--out", "fit", cwd=tmp_path)
    assert again.returncode == 2 and "--overwrite" in again.stderr
    assert {path: path.read_bytes() for path in (tmp_path / "fit").iterdir()} == before


def test_all_models_with_stacking_then_one_in_their_place(tmp_path, client):
    options = {"client": client, "quick": True, "chains": 2}
    tree = dolflow.calibrate("example", tmp_path, weights="stacking", breakpoints=3, note="=1+1", **options)
    study = tomllib.loads((tmp_path / "study.toml").read_text(encoding="utf-8"))
    weights = {name: model["weight"] for name, model in study["models"].items()}
    assert sum(weights.values()) == pytest.approx(1)
    assert weights["canadian"] > 0.7  # which made the example
    assert tree["fit"]["parameters"].values.tolist() == [3, 10, 10]
    for name in weights:
        draws = load_draws(name, f"{name}.csv", tmp_path)
        assert draws.row(3) == {column: float(values[3]) for column, values in tree[name].items()}
        assert "quick look" in draws.warnings[0] and draws.notes[0].endswith("=1+1")

    # The priors that were written read back, and a model's draws do not depend on its company.
    priors = tmp_path / "priors-used.toml"
    alone = dolflow.calibrate("example", tmp_path, models=["us"], priors=priors, overwrite=True, **options)
    xr.testing.assert_equal(alone["us"].to_dataset(), tree["us"].to_dataset())
    assert not list(tmp_path.glob("gamma*"))


def test_the_warning_of_an_unidentified_model_reaches_the_results(tmp_path, client):
    dolflow.simulate("us", US, [{"pieces": 60}], out=tmp_path / "t.csv")
    tree = dolflow.calibrate(tmp_path / "t.csv", tmp_path / "fit", client=client, models=["us"], draws=10)
    assert "Ramp tests only" in tree["fit"]["warning"].item()
    results = dolflow.run(tmp_path / "fit" / "study.toml", tmp_path / "run", client=client)
    assert "Add constant-load tests" in " ".join(results.attrs["warnings"])


def test_unmixed_chains_and_a_prior_in_conflict_are_reported(tmp_path, client):
    options = {"client": client, "chains": 2, "iterations": 300, "priors": {"us": {"w": [0.2, 0.25]}}}
    tree = dolflow.calibrate("example", tmp_path, models=["us", "gamma"], **options)
    us, gamma = tree["fit"]["warning"].values
    assert "push 'w'" in us and tree["us"]["w"].max() < 0.3
    assert "have not mixed" in gamma and "--iterations" in gamma
    assert rows(tmp_path / "gamma.csv")[0]["warning"] == gamma


def test_an_input_is_never_replaced(tmp_path):
    dolflow.simulate("us", US, out=tmp_path / "us.csv")
    with pytest.raises(dolflow.InputError, match="is an input"):
        dolflow.calibrate(tmp_path / "us.csv", tmp_path, overwrite=True)
    with pytest.raises(dolflow.InputError, match="exists already"):
        dolflow.simulate("us", US, out=tmp_path / "us.csv")


def test_simulated_pieces_are_censored_rounded_and_seeded():
    groups = [{"pieces": 400, "load": 31, "hold": 100, "until": 100.02}]
    tests = dolflow.simulate("us", US, groups, resolution=0.001, seed=3)
    assert (tests["time"][~tests["failed"]] == 100.02).all() and 0 < tests["failed"].mean() < 1
    np.testing.assert_array_equal(tests["hold"].notnull(), tests["time"] > 100)
    np.testing.assert_allclose(tests["time"], tests["time"].round(3))
    assert tests.equals(dolflow.simulate("us", US, groups, resolution=0.001, seed=3))
    assert not tests.equals(dolflow.simulate("us", US, groups, resolution=0.001, seed=4))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("calibrate missing.csv", "missing.csv: no such file"),
        ("calibrate example --method abc", "canadian=abc"),
        ("calibrate example --time-unit fortnights", "'fortnights'"),
        ("simulate us --group pieces=9,load=30", "until"),
        ("simulate us --group peices=9", "Did you mean 'pieces'"),
        ("simulate us --group pieces=many", "plain numbers"),
        ("simulate us --draw 1", "draws 0 to 0"),
    ],
)
def test_bad_input_exits_2(tmp_path, words, message):
    done = command(*words.split(), "--out", "out", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())
