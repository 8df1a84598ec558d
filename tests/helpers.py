import os
import subprocess
import sys
import time
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
import tomli_w

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "dolflow"]
BICS = {"us": -5898, "canadian": -6188, "gamma": -6184}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX shells, signals or locks")
STORED = ["p_f", "p_f_se", "p_f_no_dol", "p_f_no_dol_se", "p_f_replicates", "p_f_no_dol_replicates"]
# Products as uniform as LVL or glulam, with a characteristic strength near 20 MPa.
UNIFORM = {
    name: [dict(zip(columns.split(), row, strict=True)) for row in rows]
    for name, columns, *rows in [
        ("us", "A B w tau_M", (45.0, 52.0, 0.1, 25.0), (30.0, 37.0, 0.15, 27.0)),
        (
            "canadian",
            "mu_a sigma_a mu_b sigma_b mu_c sigma_c mu_n sigma_n mu_sigma0 sigma_sigma0",
            (-2.1, 0.1, 3.66, 0.05, -36.446, 0.21, -1.89, 0.2, 0.39, 0.05),
            (-2.1, 0.1, 3.3, 0.3, -17.0, 0.8, -1.0, 0.3, 0.0, 0.3),
        ),
        (
            "gamma",
            "u a1 a2 a3 t1 t2 tau_star xi",
            (4.0, 0.0, 0.02, 0.05, 0.001, 2000.0, 0.0, 0.01),
            (1.5, 0.01, 0.03, 0.06, 0.001, 200.0, 2.0, 0.03),
        ),
    ]
}


def dolflow(*args, cwd=None):
    return subprocess.run([*COMMAND, *map(str, args)], cwd=cwd, capture_output=True, encoding="utf-8", timeout=600)


def python(code, *args, cwd=None, **variables):
    """Run `code` in a new process, with more environment variables."""
    command, environment = [sys.executable, "-c", code, *map(str, args)], os.environ | {"PYTHONUTF8": "1"} | variables
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", timeout=600)


def unavailable(reason):
    """CI installs everything, so there a missing part is a failure."""
    (pytest.fail if os.environ.get("DOLFLOW_TEST_ALL") else pytest.skip)(reason)


def study(draws="hemlock", models=tuple(BICS), **settings):
    """A small study, as the tables of its file."""
    tables = {name: {"draws": draws, "bic": BICS[name]} for name in models}
    return {"scenarios": ["wind-halifax"], "phi": [0.8, 1.0, 1.2], "max_draws": 6, "models": tables} | settings


def write_study(folder, tables):
    path = folder / "study.toml"
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return path


def point(model):
    from dolflow.study.draws import load_draws

    return load_draws(model, "hemlock-point", Path()).row(0)


def estimate(tables):
    """{(model, scenario): (p_F, its error)}, each over (with and without DOL, draw, φ), without a cluster."""
    from dolflow.estimate import block
    from dolflow.estimate.refine import refined
    from dolflow.estimate.sample import draw_samples
    from dolflow.study.study import read_study

    read, found = read_study(tables), {}
    effort, hours, seed = read.effort, read.settings.years * 8760, read.settings.seed
    for scenario in read.scenarios:
        further = cache(partial(draw_samples, scenario, hours, effort.per_round, seed))
        for each in read.candidates:
            arguments = (each.model, [each.draws.row(k) for k in range(len(each.draws))], read.phis)
            if effort.estimator == "conditional":
                values = block.conditional(*arguments, map(further, effort.parts), effort)
                values = refined(values, *arguments, effort, list(map(further, effort.parts)), further)
            else:
                values = block.crude(*arguments, scenario, hours, effort, seed)
            found[each.name, scenario.name] = block.mean_and_error(values, effort)
    return found


def assert_agree(first, first_error, second, second_error=0.0, limit=4.5):
    z = (np.asarray(first) - second) / np.hypot(first_error, second_error)
    assert np.abs(z).max() < limit, f"differences in standard errors: {z.round(1)}"


def stored(out):
    import xarray as xr

    with xr.open_zarr(Path(out) / "study.zarr", chunks=None) as data:
        return data.load()


def assert_identical(out, other):
    first, second = stored(out), stored(other)
    assert np.isfinite(first.p_f.isel(draw=0)).all()
    for name in STORED:
        np.testing.assert_array_equal(first[name], second[name])
    assert (Path(out) / "summary.csv").read_bytes() == (Path(other) / "summary.csv").read_bytes()


def chunks(out):
    """When each chunk of p_f was written."""
    files = (Path(out) / "study.zarr" / "p_f" / "c").glob("*/*/*/*")
    return {file: file.stat().st_mtime_ns for file in files if not file.suffix}


def wait_for(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value
