"""A Sphinx extension that describes each page, and keeps an interval on one line."""

import re
import textwrap
from html import escape

from docutils import nodes
from sphinx.application import Sphinx

NUMBER = r"[-−+]?[€₦]?[-−+]?\d[\d,]*(?:\.\d+)?%?"
INTERVAL = re.compile(rf"(\(?{NUMBER} (?:to|±) {NUMBER}\)?)")


def describe(
    _app: Sphinx, _page: str, _template: str, context: dict, tree: nodes.document | None
) -> None:
    """Take a page's description from its first paragraph that is not a notice."""
    for paragraph in tree.findall(nodes.paragraph) if tree else []:
        if paragraph.children and not isinstance(paragraph[0], nodes.emphasis):
            text = escape(textwrap.shorten(paragraph.astext(), 200, placeholder="…"))
            context["metatags"] += f'<meta name="description" content="{text}">'
            return


def join_intervals(app: Sphinx, tree: nodes.document, _page: str) -> None:
    if app.builder.format != "html":
        return
    for text in list(tree.findall(nodes.Text)):
        if isinstance(text.parent, nodes.paragraph) and INTERVAL.search(text):
            # Splitting on a group gives text, interval, text, and so on.
            parts = [
                nodes.inline("", part, classes=["interval"])
                if place % 2
                else nodes.Text(part)
                for place, part in enumerate(INTERVAL.split(text))
            ]
            text.parent.replace(text, parts)


def setup(app: Sphinx) -> dict:
    app.connect("html-page-context", describe)
    app.connect("doctree-resolved", join_intervals)
    return {"parallel_read_safe": True}
