"""What the site has beside its pages: slides, downloads, and the book's own address."""

from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from helpers.book import answers, course, plain, slides, source
from helpers.book.references import Bibliography

_LINKS = (
    '<p class="chapter-links"><a href="../slides/{stem}.html">Slides</a> · Download the notebook '
    '<a href="../_sources/chapters/{stem}.ipynb" download>with solutions</a> or '
    '<a href="../_sources/student/{stem}.ipynb" download>without solutions</a></p>'
)
_SLIDER = (
    '<div class="slider"><noscript>These controls need JavaScript.</noscript>'
    '<script src="../_static/slider.js"></script>'
    '<script src="../_static/sliders/{stem}.js"></script></div>'
)
_ADDRESS_MARK = "<!-- address -->"
_WITH_ADDRESS = (
    "The book's repository is <{url}>. So you can skip the steps below, and "
    "[open it in Binder now](https://mybinder.org/v2/gh/{name}/{branch}?urlpath=lab/tree/notebooks)."
)


def decks(chapters: Path, notebooks: dict[str, NotebookNode]) -> dict[str, str]:
    """Return the deck of each notebook that has one, by the notebook's file name."""
    works = Bibliography(chapters)
    made = {name: slides.deck(notebook, name, works) for name, notebook in notebooks.items()}
    return {name: deck for name, deck in made.items() if deck}


def as_page(notebook: NotebookNode, name: str, has_deck: bool) -> NotebookNode:
    """Return a copy with the site's sliders and boxes for answers, and a chapter's links."""
    stem = Path(name).stem
    notebook = with_slider_as(answers.with_boxes(notebook), _SLIDER.format(stem=stem))
    if has_deck:
        links = _LINKS.format(stem=stem)
        notebook.cells[0].source = plain.under_title(notebook.cells[0].source, links)
    return notebook


def with_slider_as(notebook: NotebookNode, text: str) -> NotebookNode:
    """Return the notebook with this Markdown in its slider's place."""
    cells = [new_markdown_cell(text) if is_slider(cell) else cell for cell in notebook.cells]
    return NotebookNode({**notebook, "cells": cells})


def is_slider(cell: NotebookNode) -> bool:
    return "skip-execution" in cell.metadata.get("tags", [])


def write_address(chapters: Path, repository: dict) -> None:
    """Put the way to Binder in its place on the pages, if the repository is known."""
    if url := repository["url"]:
        name = url.removeprefix("https://github.com/")
        line = _WITH_ADDRESS.format(url=url, name=name, branch=repository["branch"])
        for page in chapters.glob("*.md"):
            text = page.read_text(encoding="utf-8")
            page.write_text(text.replace(_ADDRESS_MARK, line), encoding="utf-8")


def write_downloads(
    html: Path, chapters: Path, notebooks: dict[str, NotebookNode], decks: dict[str, str]
) -> None:
    student = course.plain_files(chapters, notebooks, student=True)
    folders = {
        "_sources/chapters": course.plain_files(chapters, notebooks),  # For the theme's button too.
        "_sources/student": {name: student[name] for name in decks},
        "slides": {f"{Path(name).stem}.html": deck for name, deck in decks.items()},
    }
    for folder, files in folders.items():
        (html / folder).mkdir(parents=True)
        for name, text in files.items():
            (html / folder / name).write_text(text, encoding="utf-8")
    source.write_archive(html)
