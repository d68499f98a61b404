"""A Sphinx extension that lays out the PDF's preface, tables and appendices."""

from collections.abc import Callable

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

FIRST_APPENDIX, REFERENCES = "chapters/running", "chapters/references"
PAGE_ROWS = 45  # A longer table breaks wherever it starts.


def latex(text: str) -> nodes.raw:
    return nodes.raw("", text, format="latex")


def put_before(node: nodes.Element, new: nodes.Element) -> None:
    node.parent.insert(node.parent.index(node), new)


def column_type(cells: tuple[nodes.entry, ...], can_wrap: bool) -> str:
    """Align numbers on the right. A capital letter lets LaTeX wrap the column."""
    head, *body = (len(cell.astext()) for cell in cells)
    letter = "r" if "text-right" in cells[0]["classes"] else "l"
    is_narrow = max(body) <= 20 and head <= max(*body, 8)
    return letter.upper() if can_wrap and not is_narrow else letter


def keep_with_caption(table: nodes.table, rows: int) -> None:
    """Keep a table with its bold caption, and with a heading just above that."""
    earlier = table.parent[: table.parent.index(table)]
    before = [node for node in earlier if node.astext()]
    if not before:
        return
    opening = before[-1].next_node(lambda node: bool(node.astext()))
    if not isinstance(opening, nodes.strong):
        return
    start, lines = before[-1], 6 + (rows if rows <= PAGE_ROWS else 10)
    if len(before) == 2 and isinstance(before[0], nodes.title):
        start, lines = table.parent, lines + 4
    put_before(start, latex(rf"\Needspace{{{lines}\baselineskip}}"))


def lay_out_table(table: nodes.table) -> None:
    """Fit a table to the page."""
    rows = [row.children for row in table.findall(nodes.row)]
    for cell in table.findall(nodes.entry):
        if not cell.astext():
            cell.children = []  # An empty paragraph adds a line.
    keep_with_caption(table, len(rows))
    can_wrap = len(rows) <= 30  # Sphinx makes a longer one a longtable, which cannot.
    spec = "".join(column_type(cells, can_wrap) for cells in zip(*rows, strict=True))
    put_before(table, addnodes.tabular_col_spec(spec=spec))


def lay_out(app: Sphinx, book: nodes.document, _: str) -> None:
    if app.builder.format != "latex":
        return
    book.insert(0, latex(r"\chapter*{Preface}\markboth{Preface}{Preface}"))
    for table in list(book.findall(nodes.table)):
        lay_out_table(table)
    for box in list(book.findall(nodes.Admonition)):
        lines = 18 if box.next_node(nodes.math_block) else 7  # Equations cannot break.
        put_before(box, latex(rf"\Needspace{{{lines}\baselineskip}}"))
    for page in list(book.findall(addnodes.start_of_file)):
        if page["docname"] == FIRST_APPENDIX:
            page.insert(
                0, latex(r"\appendix\def\thefigure{\thechapter.\arabic{figure}}")
            )
        if page["docname"] == REFERENCES:
            # LaTeX sets the bibliography under its own heading.
            page.children = list(page.findall(nodes.citation))


def unfold_outputs(app: Sphinx, _: str, source: list[str]) -> None:
    """Print the tables that the site folds away, which the PDF would otherwise drop."""
    if app.builder.format == "latex":
        source[0] = source[0].replace('"hide-output"', '"printed-output"')


def number_to_depth(depth: int) -> Callable[[Sphinx, object], list]:
    def handler(app: Sphinx, _: object) -> list:
        if app.builder.format == "latex":
            app.config.numfig_secnum_depth = depth
        return []

    return handler


def setup(app: Sphinx) -> dict:
    # Only LaTeX counts the parts as a level. Exercise 1.1 must not become 1.7.1.
    app.connect("env-get-updated", number_to_depth(1), priority=100)
    app.connect("env-get-updated", number_to_depth(2), priority=900)
    app.connect("source-read", unfold_outputs)
    app.connect("doctree-resolved", lay_out)
    return {"parallel_read_safe": True}
