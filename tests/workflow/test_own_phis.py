import numpy as np
from helpers import study

import dolflow
from dolflow.estimate.targets import Target
from dolflow.graph.own_phis import own_log_phis
from dolflow.study.study import read_study


def test_each_draws_phi_is_the_one_that_a_run_stores(client, tmp_path):
    tables = study(models=["us", "gamma"], annual_target_beta=[4.2], block={"draw": 4})
    stored = dolflow.run(tables, tmp_path, client=client)["draws"].isel(scenario=0)
    read = read_study(tables)
    found = own_log_phis(client, read, read.scenarios, [Target(3.0), Target(4.2, "mean")])
    for model, values in found.items():
        for case, name in enumerate(("phi", "phi_no_dol")):
            np.testing.assert_allclose(np.exp(values[0, :, :, case]), stored[name].sel(model=model), rtol=1e-5)
