"""The README's findings and links."""

import re

import nbformat
import pytest

from helpers.paths import CHAPTERS, ROOT
from helpers.studies import ledger, romania

README = (ROOT / "README.md").read_text(encoding="utf-8")
FINDINGS = README.split("## What the book finds")[1].split("\n## ")[0]
STUDIES = ["nigeria", "romania", "thesis", "malaysia"]
WORDS = {3: "three", 4: "four"}


def study_lines(text):
    """Return the list items that open on a study's link, each on one line."""
    items = re.findall(r"^- \*\*\[.*(?:\n  .*)*", text, flags=re.MULTILINE)
    return [" ".join(item.split()) for item in items]


def line(study):
    return dict(zip(STUDIES, study_lines(FINDINGS), strict=True))[study]


def rows_of(study):
    rows = ledger.recorded()
    return rows[rows.study == study]


def recomputed(study):
    rows = rows_of(study)
    return rows[rows.evidence.isin(["refit", "derived"]) & (rows.depth != "trivial")]


def test_the_headline_is_the_prefaces():
    cells = nbformat.read(CHAPTERS / "intro.ipynb", 4).cells
    preface = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert len(study_lines(preface)) == len(STUDIES)
    assert study_lines(FINDINGS.replace("](chapters/", "](")) == study_lines(preface)


@pytest.mark.parametrize(
    ("study", "words"),
    [("nigeria", "its arithmetic comes out"), ("romania", "passes every check of its arithmetic")],
)
def test_the_papers_arithmetic_comes_out(study, words):
    assert words in line(study)
    assert set(recomputed(study).status) == {"match"}


@pytest.mark.parametrize(
    ("study", "what", "tables"),
    [
        ("nigeria", "coefficients", ["Table 9"]),
        ("romania", "coefficients", ["Table 4", "Table 6"]),
        ("thesis", "full models", ["Table 4.11", "Table 4.13", "Table 4.17"]),
    ],
)
def test_what_needs_private_data_is_not_recomputed(study, what, tables):
    assert f"Nobody can check its {what} without its data" in line(study)
    rows = rows_of(study)
    estimates = rows[rows.table.isin(tables) & rows.item.str.endswith("estimate")]
    coefficients = estimates[~estimates.item.str.contains("kappa|scale")]
    assert set(coefficients.table) == set(tables)
    assert set(coefficients.evidence) <= {"calibrated", "input"}


def test_the_nigerian_kappa_is_the_ledgers():
    kappa = rows_of("nigeria").set_index("item").loc["negbin, kappa, estimate"]
    assert "holds kappa at 1" in kappa.note
    assert f"at 1, although it prints {kappa.published}." in line("nigeria")


def test_the_romanian_sample_is_the_recovered_one():
    assert f"sample of {romania.claim_counts().sum():,} policies" in line("romania")


def test_the_thesis_differs_where_the_ledger_does():
    differing = recomputed("thesis").query("status == 'differs' and depth == 'result'")
    is_score = differing.item.str.endswith("score")
    assert f"all but {WORDS[is_score.sum()]} come out" in line("thesis")
    assert "One cost model carries another's statistics" in line("thesis")
    assert set(differing.cause[~is_score]) == {"Cost Model 6's statistics"}


def test_the_malaysian_paper_differs_where_the_ledger_does():
    rows = recomputed("malaysia")
    terms = rows[rows.table == "Equations"]
    whole = (terms.status == "match").groupby(terms.item.str.split(",").str[0]).all()
    assert f"{WORDS[whole.sum()]} of its {WORDS[len(whole)]} equations" in line("malaysia")

    intercept, slope = rows[rows.status == "differs"].itertuples()
    assert "differs in a sign and its intercept" in line("malaysia")
    assert intercept.item.endswith("Intercept")
    assert slope.computed == pytest.approx(-slope.published, abs=slope.tolerance)

    unchecked = rows_of("malaysia").query("table == 'Table 3' and status == 'unchecked'")
    assert "whose driver is not stated" in line("malaysia")
    assert "no driver is stated" in unchecked.note.item()


def test_the_manuals_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("data/**/README.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
