"""The whole book, on a machine that lacks the original data files."""

import re

import nbformat
import pytest
from bs4 import BeautifulSoup

from helpers.book import execution
from helpers.book.site import build
from helpers.paths import CHAPTERS
from tests.book.built import PAGES, SITE, need

WITH_DATA = [
    p for p in sorted(CHAPTERS.glob("*.ipynb")) if execution.files_read(nbformat.read(p, 4).cells)
]
NOTICE = re.compile(r"This page was not re-executed .*? original data\. ")


def article(site, name):
    page = BeautifulSoup((site / "chapters" / f"{name}.html").read_bytes(), "html.parser")
    return " ".join(page.select_one("article.bd-article").get_text().split())


def test_the_site_has_the_same_words_and_numbers(
    original_spain, original_belgium, original_panel, original_claims, no_data, tmp_path
):
    need(SITE.is_dir(), "needs the built site: run `make book` first")
    assert not NOTICE.search(article(SITE, "08-malaysia")), "run `make book` with the data"
    without = build(tmp_path).parent
    for name in PAGES:
        text, notices = NOTICE.subn("", article(without, name))
        assert text == article(SITE, name), name
        assert notices == (CHAPTERS / f"{name}.ipynb" in WITH_DATA), name


@pytest.mark.parametrize("path", WITH_DATA, ids=lambda path: path.stem)
def test_a_chapter_runs_on_the_stand_in_and_says_so(no_data, path):
    assert execution.ran_on_stand_in(execution.execute(path))
