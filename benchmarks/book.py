"""Time each notebook, and the build beside release 1.1's: ``python -m benchmarks.book``."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from helpers.paths import CHAPTERS, ROOT

RELEASE = "02cfead"  # Release 1.1
ROUNDS = 3
PEAK = "import resource; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"


def run(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(PEAK))
    start = time.perf_counter()
    NotebookClient(notebook).execute(cwd=path.parent, stderr=subprocess.DEVNULL)
    megabytes = int(notebook.cells[-1].outputs[0].text) / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{path.stem:30} {time.perf_counter() - start:5.1f} s {megabytes:5.0f} MB", flush=True)


def unpack(revision: str, folder: Path) -> None:
    command = ["git", "archive", revision]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def build_seconds(checkout: Path) -> float:
    """Build a checkout's site from nothing, with that checkout's own library."""
    with tempfile.TemporaryDirectory() as out:
        script = "import sys; from helpers.cli import main; sys.exit(main())"
        command = [sys.executable, "-c", script, "build", "--out", out]
        settings = os.environ | {"PYTHONPATH": str(checkout)}
        start = time.perf_counter()
        subprocess.run(command, cwd=checkout, env=settings, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - start


def compare_builds(release: Path) -> None:
    """Take turns, so that a slow spell of the machine falls on both."""
    ratios = []
    for _ in range(ROUNDS):
        before, now = build_seconds(release), build_seconds(ROOT)
        ratios.append(now / before)
        print(f"The site: {now:.0f} s; at {RELEASE}: {before:.0f} s", flush=True)
    print(f"Ratio: {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")


if __name__ == "__main__":
    for chapter in sorted(CHAPTERS.glob("*.ipynb")):
        run(chapter)
    with tempfile.TemporaryDirectory() as folder:
        unpack(RELEASE, Path(folder))
        compare_builds(Path(folder))
