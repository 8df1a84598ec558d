import pytest


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of numbers, since drawing takes most of a small run's time."""
    monkeypatch.setattr("dolflow.reporting.page.write_report", lambda results, folder, processes: None)
