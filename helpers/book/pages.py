"""Decide where each notebook's results come from: a new run, or the outputs that it stores."""

from pathlib import Path

import nbformat
from nbformat import NotebookNode

from helpers.book import execution, inline, plain
from helpers.datasets import loading
from helpers.errors import DataError

NOT_EXECUTED = (
    "*This page was not re-executed for this build. It shows stored results from the original "
    "data.*"
)
HOW_TO_GET = "Run `motorbook fetch`, or set MOTORBOOK_DATA to a folder that holds the data."


def finished_notebooks(chapters: Path) -> dict[str, NotebookNode]:
    """Return each notebook by file name, with its outputs, and its values written into the text.

    No result of a stand-in is among them: without the original, stored results take its place.
    """
    # Largest first, since a long notebook started last would leave a core idle.
    paths = sorted(chapters.glob("*.ipynb"), key=lambda path: path.stat().st_size, reverse=True)
    lacking = missing_files(paths)
    stored = {path: _stored(path) for path in lacking}
    executed = dict(execution.execute_all(path for path in paths if path not in stored))
    for path, notebook in executed.items():
        if execution.ran_on_stand_in(notebook):  # It reached a file by some other route.
            stored[path] = _stored(path)
    if stored:
        files = ", ".join(sorted(set().union(*lacking.values()))) or "the original data"
        names = ", ".join(sorted(path.stem for path in stored))
        print(f"Not re-executed, for want of {files}: {names}. {HOW_TO_GET}")
    notebooks = executed | stored
    return {path.name: inline.with_values(notebooks[path], path.name) for path in sorted(paths)}


def missing_files(paths: list[Path]) -> dict[Path, set[str]]:
    """Name the public files that each notebook reads and that cannot be had, if there are any."""
    read = {path: execution.files_read(nbformat.read(path, 4).cells) for path in paths}
    wanted = {file.name: file for files in read.values() for file in files}
    absent = {name for name, file in wanted.items() if not loading.has_original(file)}
    missing = {path: absent & {file.name for file in files} for path, files in read.items()}
    return {path: names for path, names in missing.items() if names}


def _stored(path: Path) -> NotebookNode:
    """Return a notebook as it is stored, with a line under its title that says so."""
    notebook = nbformat.read(path, as_version=4)
    if fault := _fault(notebook):
        raise DataError(f"{path.name} needs the original data, since {fault}. {HOW_TO_GET}")
    notebook.cells[0].source = plain.under_title(notebook.cells[0].source, NOT_EXECUTED)
    return notebook


def _fault(notebook: NotebookNode) -> str | None:
    """Say why a notebook's stored outputs cannot be published, if they cannot."""
    if execution.ran_on_stand_in(notebook):
        return "its stored outputs come from other data"
    if notebook.metadata.get("executed_code") != execution.fingerprint(notebook):
        return "its stored outputs were not made from its present code"
    return None
