import pytest

from dimod_qudit.search.exact import process


@pytest.fixture
def in_process(monkeypatch):
    """HiGHS runs on a thread, as where no process can be started. That spares a test its start."""
    monkeypatch.setattr(process, "start_python", lambda *arguments: None)
