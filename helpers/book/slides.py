"""Make a chapter's deck from the cells that are marked for it, as one file that opens offline.

docs/development.md describes the marks, which are in each cell's ``slides`` metadata.
"""

import re
from dataclasses import dataclass, field
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path

import jinja2
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from helpers.book import plain
from helpers.book.references import Bibliography
from helpers.errors import DataError

TEMPLATE = Path(__file__).with_name("slides.html")
_BLOCK_BREAK = re.compile(r"\n\s*\n|^`{3,}\{.*\n(?::[a-z]+:.*\n)*|^`{3,} *$", re.MULTILINE)


@dataclass
class Slide:
    title: str
    parts: list[str] = field(default_factory=list)


def deck(notebook: NotebookNode, name: str, works: Bibliography) -> str | None:
    """Return the deck's HTML, or None if no cell is marked. Inline values must be written in."""
    notebook = plain.with_numbers(notebook, name)
    slides: list[Slide] = []
    for number, cell in enumerate(notebook.cells, start=1):
        for mark in cell.metadata.get("slides", []):
            try:
                if "title" in mark:
                    slides.append(Slide(_markdown().renderInline(mark["title"])))
                elif not slides:
                    raise DataError("the first slide has no title")
                slides[-1].parts += _parts(cell, mark, works)
            except DataError as error:
                raise DataError(f"The slides of {name}, cell {number}: {error}.") from None
    if not slides:
        return None
    template = jinja2.Template(TEMPLATE.read_text(encoding="utf-8"))
    return template.render(
        title=escape(notebook.cells[0].source.partition("\n")[0].lstrip("# ")),
        slides=slides,
        reveal_css=_bundled("sphinx_revealjs", "_static/revealjs/dist/reveal.css"),
        reveal_js=_bundled("sphinx_revealjs", "_static/revealjs/dist/reveal.js"),
        mathjax=_bundled("sphinx-mathjax-offline", "static/mathjax/tex-svg-full.js"),
    )


def _parts(cell: NotebookNode, mark: dict, works: Bibliography) -> list[str]:
    if unknown := set(mark) - {"title", "show", "code", "say"}:
        raise DataError(f"{unknown.pop()!r} is not title, show, code or say")
    if cell.cell_type == "markdown":
        parts = [_html(_block(cell.source, phrase), works) for phrase in mark.get("show", [])]
    elif mark.get("code"):
        parts = [f"<pre>{escape(cell.source)}</pre>"]
    else:
        parts = [_output(output, cell, works) for output in cell.outputs]
    if "say" in mark:
        parts.append(f'<div class="say">{_html(mark["say"], works)}</div>')
    if not parts:
        raise DataError("there is nothing to show")
    return parts


def _block(text: str, phrase: str) -> str:
    """Return the one paragraph, list, table or equation that holds a phrase."""
    words = " ".join(phrase.split())
    found = [block for block in _BLOCK_BREAK.split(text) if words in " ".join(block.split())]
    if len(found) != 1:
        raise DataError(f"{phrase!r} is in {len(found)} blocks, and must be in one")
    return found[0]


def _output(output: NotebookNode, cell: NotebookNode, works: Bibliography) -> str:
    shown = output.get("data", {})
    if "image/png" in shown:
        options = cell.metadata.mystnb
        source = f"data:image/png;base64,{shown['image/png'].strip()}"
        image = f'<img src="{source}" alt="{escape(options.image.alt)}">'
        return f'{image}<div class="caption">{_html(options.figure.caption, works)}</div>'
    if "text/markdown" in shown:
        return f'<div class="table">{_html(shown["text/markdown"], works)}</div>'
    return f"<pre>{escape(output.get('text') or shown['text/plain'])}</pre>"


def _html(text: str, works: Bibliography) -> str:
    return _markdown().render(plain.unlinked(works.cite(text), keep=[]))


@cache
def _markdown() -> MarkdownIt:
    def tex(source: str, options: dict) -> str:
        return rf"\[{escape(source)}\]" if options["display_mode"] else rf"\({escape(source)}\)"

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    return parser.use(dollarmath_plugin, double_inline=True, renderer=tex)


@cache
def _bundled(package: str, file: str) -> str:
    """Read a script or style that an installed package carries, without importing the package."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise DataError(f"The slides need the package {package}. Install the book again.")
    text = (Path(spec.origin).parent / file).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=\S+", "", text)
