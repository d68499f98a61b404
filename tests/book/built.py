"""Where the built site is, and what it holds."""

import functools
import os

import pytest

from helpers.paths import CHAPTERS, ROOT

SITE = ROOT / "_build" / "html"
PAGES = sorted(path.stem for path in CHAPTERS.iterdir() if path.suffix in (".md", ".ipynb"))
NUMBERED = [name for name in PAGES if name[:2].isdigit()]


def need(thing, reason):
    if not thing:
        (pytest.fail if os.environ.get("MOTORBOOK_REQUIRE_BROWSER") else pytest.skip)(reason)


@functools.cache
def text_of(file):
    return (SITE / file).read_text(encoding="utf-8")
