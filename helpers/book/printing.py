"""Fit the book to paper, which cannot fold a table or move a slider."""

import copy

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from helpers.book.web import with_slider_as

APPENDIX = "full-tables"
_OPENING = "# The full tables\n\nThese are the long tables that the site folds away."
_NO_SLIDER = "*The controls are on the site, and in this chapter's notebook.*"


def contents(of_site: dict, has_tables: bool) -> dict:
    """Make every unnumbered page an appendix, or LaTeX would count it among the chapters."""
    numbered = [part for part in of_site["parts"] if part.get("numbered")]
    others = [
        page for part in of_site["parts"] if part not in numbered for page in part["chapters"]
    ]
    if has_tables:
        others.insert(-1, {"file": f"chapters/{APPENDIX}"})  # Before the references.
    return of_site | {"parts": [*numbered, {"caption": "Appendices", "chapters": others}]}


def without_sliders(notebooks: dict[str, NotebookNode]) -> dict[str, NotebookNode]:
    return {name: with_slider_as(notebook, _NO_SLIDER) for name, notebook in notebooks.items()}


def with_table_appendix(
    notebooks: dict[str, NotebookNode],
) -> tuple[dict[str, NotebookNode], str | None]:
    """Return the notebooks with a pointer in each table's place, and the appendix, if any."""
    notebooks = copy.deepcopy(notebooks)
    parts = [_OPENING]
    for name, notebook in notebooks.items():
        if name[:2].isdigit():
            parts += _move_tables(notebook, chapter=int(name[:2]))
    return notebooks, "\n\n".join(parts) + "\n" if len(parts) > 1 else None


def _move_tables(notebook: NotebookNode, chapter: int) -> list[str]:
    moved: list[str] = []
    for index, cell in enumerate(notebook.cells):
        shown = [output.get("data", {}).get("text/markdown") for output in cell.get("outputs", [])]
        if "hide-output" in cell.metadata.get("tags", []) and shown and all(shown):
            label, name = f"full-table-{chapter}-{len(moved) + 1}", _name(cell)
            moved.append("\n\n".join([f"({label})=\n## Chapter {chapter}: {name}", *shown]))
            pointer = f"*{{ref}}`{name} <{label}>`: see the appendix of full tables.*"
            notebook.cells[index] = new_markdown_cell(pointer)
    return moved


def _name(cell: NotebookNode) -> str:
    """Take a table's name from its fold on the site, which reads "Table 1: show the output"."""
    prompt = cell.metadata.get("mystnb", {}).get("code_prompt_show", "A long table")
    return prompt.partition(": show")[0]
