"""The PDF's contents, its appendix of full tables, and the order of the references."""

import re

import nbformat
import yaml

from helpers.book import printing
from helpers.book.references import Bibliography
from helpers.paths import CHAPTERS, ROOT


def test_every_folded_table_moves_to_the_appendix_under_its_own_name():
    notebooks = {path.name: nbformat.read(path, 4) for path in CHAPTERS.glob("[0-9]*.ipynb")}
    folded = [
        output.data["text/markdown"]
        for notebook in notebooks.values()
        for cell in notebook.cells
        if "hide-output" in cell.metadata.get("tags", [])
        for output in cell.outputs
    ]
    printed, appendix = printing.with_table_appendix(notebooks)
    assert folded and all(table in appendix for table in folded)
    headings = re.findall(r"^## (.+)", appendix, re.MULTILINE)
    assert "Chapter 3: Table 9, Poisson" in headings
    assert len(set(headings)) == len(headings)
    prose = "".join(cell.source for notebook in printed.values() for cell in notebook.cells)
    assert re.findall(r"<(full-table-.+?)>", prose) == re.findall(r"\((full-table-.+?)\)", appendix)


def test_the_pdf_numbers_the_chapters_as_the_site_does_and_loses_no_page():
    def files(contents):
        return [page["file"] for part in contents["parts"] for page in part["chapters"]]

    site = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    printed = files(printing.contents(site, has_tables=True))
    assert printed[:16] == [f"chapters/{path.stem}" for path in sorted(CHAPTERS.glob("[0-9]*"))]
    assert printed[-2:] == ["chapters/full-tables", "chapters/references"]
    assert set(files(site)) < set(printed)


def test_organizations_and_particles_sort_among_the_other_authors():
    bibliography = Bibliography(CHAPTERS)
    listing = bibliography.listing(bibliography.data.entries)
    names = ["Cameron", "Casualty Actuarial Society. Loss", "Covrig", "de Jong", "EIOPA", "Whitney"]
    places = [listing.index(name) for name in names]
    assert places == sorted(places)
