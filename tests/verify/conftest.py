import pytest


@pytest.fixture
def floats_at_any_size(monkeypatch):
    """Send small matrices down the path of large ones, in place of Arb's."""
    monkeypatch.setattr("exactqr.verify._measure._BRIEF_SECONDS", -1)
