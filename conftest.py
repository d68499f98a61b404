"""Fixtures for the tests, and the rule for comparing the chapters' stored outputs."""

import functools
import os
from pathlib import Path

import matplotlib.font_manager  # noqa: F401  Builds the font cache here, not in a chapter's output.
import pytest

from helpers import load_spain
from helpers.book import execution
from helpers.datasets import loading
from helpers.datasets.catalogue import public_files

SHARED = Path(__file__).parent.parent / "shared"
# Two test processes share two cores, and threads within each only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")


@functools.cache
def _absent():
    return [file.name for file in public_files().values() if not loading.has_original(file)]


def pytest_collection_modifyitems(items):
    """Stored outputs come from the originals, so from a stand-in's load on, cells only run."""
    absent, on_stand_in = _absent(), set()
    for item in items:
        if item.path.suffix == ".ipynb":
            if any(file.name in absent for file in execution.files_read([item.cell])):
                on_stand_in.add(item.path)
            if item.path in on_stand_in:
                item.options["check"] = False


def pytest_terminal_summary(terminalreporter):
    if _absent():
        terminalreporter.write_line(
            f"Absent: {', '.join(_absent())}. Chapters ran on synthetic stand-ins, and were not "
            "compared from their first such load on. data/README.md says how to get the files."
        )


def _original(loader):
    file = public_files()[loader]
    if file.name in _absent():
        pytest.skip(f"needs the original {file.name}; see data/README.md")
    return loading.load(file)


@pytest.fixture
def original_spain():
    return _original("load_spain")


@pytest.fixture
def original_belgium():
    return _original("load_belgium")


@pytest.fixture
def original_panel():
    return _original("load_french_panel")


@pytest.fixture
def original_claims():
    return _original("load_french_claims")


@pytest.fixture
def no_data(monkeypatch, tmp_path):
    """No named file or folder, an empty cache and no downloads. Returns the cache's folder."""
    monkeypatch.delenv("MOTORBOOK_SPANISH_CSV", raising=False)
    monkeypatch.delenv("MOTORBOOK_DATA", raising=False)
    monkeypatch.setenv("MOTORBOOK_OFFLINE", "1")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))  # For the kernels that a test starts.
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setattr(loading, "_substituted", {})
    return tmp_path / "cache"


@pytest.fixture
def stand_in(no_data):
    with pytest.warns(UserWarning, match="synthetic stand-in"):
        return load_spain()


@pytest.fixture(scope="session")
def shared():
    """The folder of reference files that lies beside the checkout."""
    if not (SHARED / "reference" / "australian.json").is_file():
        pytest.skip("needs the Australian files and R's answers in ../shared")
    return SHARED
