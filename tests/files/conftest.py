import pytest


@pytest.fixture
def without_a_child(monkeypatch):
    """Reads MATLAB and HDF5 files in this process, which saves starting a Python for each."""
    monkeypatch.setattr("gnuradio.ris.files._array_files.isolated", lambda work, file: work(file))
