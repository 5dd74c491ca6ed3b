import pytest

from sobolwidget.running.repeats import comparing


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.checkpoint"


@pytest.fixture
def _slow(monkeypatch):
    """As if there were time to repeat just one run."""
    monkeypatch.setattr(comparing, "RECHECK_SECONDS", 0)
