import os

import pytest

from dolflow import RunError
from dolflow.clusters.gather import gather


@pytest.fixture
def impatient():
    import dask
    from distributed import Client, LocalCluster

    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(**options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_task_whose_worker_dies_is_tried_again_but_not_for_ever(impatient, tmp_path):
    def survive(deaths, folder):
        folder.mkdir(exist_ok=True)
        if (count := len(list(folder.iterdir()))) < deaths:
            (folder / str(count)).touch()
            os._exit(1)
        return count

    assert gather(impatient, [impatient.submit(survive, 2, tmp_path / "twice")], "test") == [2]
    with pytest.raises(RunError, match="keep dying"):
        gather(impatient, [impatient.submit(survive, 100, tmp_path / "always")], "test")
