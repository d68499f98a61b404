"""Decide where each notebook's results come from: a new run, or the outputs that it stores."""

from pathlib import Path

import nbformat
from nbformat import NotebookNode

from helpers.book import execution, inline
from helpers.datasets import spain
from helpers.errors import DataError

NOT_EXECUTED = (
    "*This page was not re-executed for this build. It shows stored results from the original "
    "Spanish file. To rerun it, [download that file]({address}) and set `MOTORBOOK_SPANISH_CSV` "
    "to its path.*"
)


def finished_notebooks(chapters: Path) -> dict[str, NotebookNode]:
    """Return each notebook by file name, with its outputs, and its values written into the text.

    No result of the stand-in is among them: without the original, stored results take its place.
    """
    # Largest first, since a long notebook started last would leave a core idle.
    paths = sorted(chapters.glob("*.ipynb"), key=lambda path: path.stat().st_size, reverse=True)
    spanish = [path for path in paths if execution.reads_spain(nbformat.read(path, 4))]
    stored = {}
    if spanish and not spain.has_original():
        stored = {path: _stored(path) for path in spanish}
    executed = dict(execution.execute_all(path for path in paths if path not in stored))
    for path, notebook in executed.items():
        if execution.ran_on_stand_in(notebook):  # It reached the file by some other route.
            stored[path] = _stored(path)
    if stored:
        names = ", ".join(sorted(path.stem for path in stored))
        print(f"Not re-executed, for want of the Spanish file: {names}. {spain.HOW_TO_GET}")
    notebooks = executed | stored
    return {path.name: inline.with_values(notebooks[path], path.name) for path in sorted(paths)}


def _stored(path: Path) -> NotebookNode:
    """Return a notebook as it was saved, with a line under its title that says so."""
    notebook = nbformat.read(path, as_version=4)
    if fault := _fault(notebook):
        raise DataError(
            f"{path.name} needs the original Spanish file, since {fault}. {spain.HOW_TO_GET}"
        )
    title, _, rest = notebook.cells[0].source.partition("\n")
    notice = NOT_EXECUTED.format(address=spain.ADDRESS)
    notebook.cells[0].source = f"{title}\n\n{notice}\n\n{rest.lstrip()}"
    return notebook


def _fault(notebook: NotebookNode) -> str | None:
    """Say why a notebook's stored outputs cannot be published, if they cannot."""
    if execution.ran_on_stand_in(notebook):
        return "its stored outputs come from other data"
    if notebook.metadata.get("executed_code") != execution.fingerprint(notebook):
        return "its stored outputs were not made from its present code"
    return None
