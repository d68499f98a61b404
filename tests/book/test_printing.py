"""The PDF's appendix of full tables, and the order of the references."""

import re

import nbformat

from helpers.book import printing
from helpers.book.references import Bibliography
from helpers.paths import CHAPTERS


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


def test_organizations_and_particles_sort_among_the_other_authors():
    bibliography = Bibliography(CHAPTERS)
    listing = bibliography.listing(bibliography.data.entries)
    names = ["Cameron", "Casualty Actuarial Society. Loss", "Covrig", "de Jong", "EIOPA", "Whitney"]
    places = [listing.index(name) for name in names]
    assert places == sorted(places)
