"""Turn the book's MyST into ordinary Markdown, which reads the same wherever it is opened."""

import copy
import itertools
import re
from collections.abc import Collection, Iterator

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from helpers.book.references import Bibliography, keys_in

DIRECTIVE = re.compile(
    r"^(?P<fence>`{3,})\{(?P<name>[a-z-]+)\} *(?P<title>[^\n]*)\n"
    r"(?::[a-z]+:[^\n]*\n)*(?P<body>.*?)^(?P=fence) *$",
    re.DOTALL | re.MULTILINE,
)
_HEADING_OR_CODE = re.compile(r"^```.*?^```|^(#{1,2}) ", re.DOTALL | re.MULTILINE)
_DEFINITION = re.compile(r"^(.+)\n: +", re.MULTILINE)
_SOLUTION = "#### Solution"
_LOCAL_LINK = re.compile(r"\[([^\[\]]+)\]\(([\w-]+\.(?:ipynb|md|csv))(?:#[\w-]+)?\)")
_SITE_LINK = re.compile(r'<a href="\.\./[^>]*>(.*?)</a>')
_TO_INSTALL = (
    "*This notebook imports `helpers`, the book's library. If you do not have it yet, download "
    '`motorbook.zip` from the page "Running the book" on the book\'s site. Then run '
    "`%pip install motorbook.zip` in a new cell, and restart the kernel.*"
)


def with_numbers(notebook: NotebookNode, name: str) -> NotebookNode:
    """Return a copy whose sections and figures are numbered as on the site."""
    notebook = copy.deepcopy(notebook)
    chapter = chapter_of(name)
    sections, figures = itertools.count(1), itertools.count(1)

    def heading(found: re.Match) -> str:
        if found[1] == "#":
            return f"# {chapter}. "
        return f"## {chapter}.{next(sections)}. " if found[1] else found[0]

    for cell in notebook.cells:
        if chapter and cell.cell_type == "markdown":
            cell.source = _HEADING_OR_CODE.sub(heading, cell.source)
        elif figure := _figure(cell):
            label = f"Fig. {chapter}.{next(figures)}" if chapter else "Figure"
            figure["caption"] = f"**{label}.** {figure['caption']}"
    return notebook


def plain_notebook(notebook: NotebookNode, name: str, works: Bibliography) -> NotebookNode:
    """Return a copy with no role or directive. Its inline values must be written in already."""
    notebook = copy.deepcopy(notebook)
    exercises = (f"{chapter_of(name)}.{number}" for number in itertools.count(1))
    notebook.cells[0].source = under_title(notebook.cells[0].source, _TO_INSTALL)
    cells, cited = [], []
    for cell in notebook.cells:
        cell.metadata.pop("slides", None)
        if cell.cell_type == "markdown":
            cited += keys_in(cell.source)
            cells += _text_cells(_plain(cell.source, works, exercises))
        else:
            cells += _with_caption(cell, works)
    if cited:
        cells.append(new_markdown_cell(f"## References\n\n{works.listing(cited)}"))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    notebook.cells = cells
    notebook.metadata.pop("executed_code", None)
    return notebook


def plain_page(text: str, works: Bibliography) -> str:
    """Do the same for a page of Markdown."""
    page = _SITE_LINK.sub(r"\1, on the book's site", _plain(text, works, iter([])))
    if cited := keys_in(text):
        page += f"\n## References\n\n{works.listing(cited)}\n"
    return page


def under_title(text: str, paragraph: str) -> str:
    """Put a paragraph straight under the title that starts a text."""
    title, _, rest = text.partition("\n")
    return f"{title}\n\n{paragraph}\n\n{rest.lstrip()}"


def unlinked(text: str, keep: Collection[str]) -> str:
    """Turn each link to a file of the book into its words, unless that file is kept."""
    return _LOCAL_LINK.sub(lambda link: link[0] if link[2] in keep else link[1], text)


def _plain(text: str, works: Bibliography, exercises: Iterator[str]) -> str:
    def directive(found: re.Match) -> str:
        title, body = found["title"].strip(), found["body"].strip()
        match found["name"]:
            case "admonition":
                return _box(title, body)
            case "exercise":
                return f"### Exercise {next(exercises)}\n\n{body}"
            case "solution-start":
                return _SOLUTION
            case "solution-end":
                return ""
            case "bibliography":
                return works.listing(works.data.entries)
        raise ValueError(f"The directive {{{found['name']}}} has no form in plain Markdown.")

    text = _DEFINITION.sub(r"**\1**: ", text)
    return works.cite(DIRECTIVE.sub(directive, text))


def _box(title: str, body: str) -> str:
    text = f"**{title}**\n\n{body}"
    if "$$" in body:  # Jupyter would take a quotation's marks for part of the formula.
        return text
    return "\n".join(f"> {line}".rstrip() for line in text.splitlines())


def _text_cells(text: str) -> list[NotebookNode]:
    """Start a cell at each exercise and solution, so that JupyterLab can fold the solution."""
    parts = re.split(rf"^(?=### Exercise \d|{_SOLUTION}$)|(?<=^{_SOLUTION})$", text, flags=re.M)
    cells = [new_markdown_cell(part.strip()) for part in parts if part.strip()]
    for cell in cells:
        if cell.source == _SOLUTION:
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True
    return cells


def _with_caption(cell: NotebookNode, works: Bibliography) -> list[NotebookNode]:
    if {"remove-cell", "remove-input"} & set(cell.metadata.get("tags", [])):
        cell.metadata.jupyter = {"source_hidden": True}  # Later cells may need it to run.
    figure = _figure(cell)
    options = cell.metadata.pop("mystnb", {})
    if not figure:
        return [cell]
    cell.metadata.alt = options["image"]["alt"]  # Where nbconvert looks for it.
    return [cell, new_markdown_cell(works.cite(figure["caption"]))]


def _figure(cell: NotebookNode) -> dict | None:
    return cell.metadata.get("mystnb", {}).get("figure")


def chapter_of(name: str) -> str:
    """Return the number that starts a chapter's file name. An appendix has none."""
    return name[:2].lstrip("0") if name[:2].isdigit() else ""
