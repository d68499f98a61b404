from decimal import Decimal

import nbformat
import numpy as np
import pandas as pd
import pytest

from helpers import DataError
from helpers.book.answers import printed_by
from helpers.datasets import loading
from helpers.exercises import check, key_for
from helpers.paths import CHAPTERS

# A guess, the answer, and words of the verdict. The site's box is held to the same list.
VERDICTS = [
    (0.6819, 0.6819, "Correct."),
    (0.683, 0.6819, "Correct."),
    (0.68, 0.6819, "Correct."),
    (0.69, 0.6819, "close"),
    (0.7, 0.6819, "rounded too far"),
    (68.19, 0.6819, "give it as a fraction"),
    (68, 0.6819, "give it as a fraction"),
    (0.125, 12.5, "give it as a percentage"),
    (0.1714, -0.1714, "sign"),
    (0.3, 0.6819, "Not yet.\n"),
    (730, 730, "Correct."),
    (729, 730, "close"),
    (731, 730, "close"),
    (520, 516, "rounded too far"),
    (410, 410.4, "Correct."),
    (57, 57.07, "Correct."),
    (1, 1.048, "rounded too far"),
    (51, 52, "close"),
    (5747, 5748, "Correct."),
    (5700, 5748, "rounded too far"),
    (0.9996, 1, "Correct."),
    (0, 0, "Correct."),
    (0.001, 0, "Not yet.\n"),
    (0, 0.45, "Not yet.\n"),
]


@pytest.fixture
def say(capsys, monkeypatch):
    monkeypatch.setattr(loading, "_substituted", {})

    def verdict(guess, key):
        check(guess, key)
        return capsys.readouterr().out

    return verdict


@pytest.mark.parametrize("guess, right, words", VERDICTS)
def test_verdicts(say, guess, right, words):
    assert words in say(guess, key_for(right))


@pytest.mark.parametrize("value", [0, -0.1714, 0.99996, 1, 57.07, 5748, 1.2e-5, 9_996_000])
def test_three_figures_pass_and_three_per_cent_out_does_not(say, value):
    assert say(value, key_for(value)) == say(float(f"{value:.3g}"), key_for(value)) == "Correct.\n"
    assert say(value * 1.03 or 0.001, key_for(value)).startswith("Not yet")


def test_a_key_written_by_release_1_still_works(say):
    assert say(np.exp(-0.3), "0ba20f9efe") == "Correct.\n"


@pytest.mark.parametrize(
    "chapter, label, key, answer_then",
    [
        ("03-nigeria", "ex-nigeria-base", "b4a78a61f8", 0.02382),
        ("05-risk-adjustment", "ex-thesis-overlap", "9ca2a6663c", 1.957),
    ],
)
def test_released_keys_survive_a_new_synthetic_portfolio(say, chapter, label, key, answer_then):
    cells = nbformat.read(CHAPTERS / f"{chapter}.ipynb", 4).cells
    start = next(i for i, cell in enumerate(cells) if f":label: {label}" in cell.source)
    answer_now = next(value for cell in cells[start:] for value in printed_by(cell))
    assert say(answer_now, key) == say(answer_then, key) == "Correct.\n"
    assert say(answer_then * 1.03, key).startswith("Not yet")


@pytest.mark.parametrize(
    "guess",
    [pd.Series([0.25], index=[7]), pd.DataFrame([[0.25]]), np.array([0.25]), Decimal(".25")],
)
def test_one_number_in_any_wrapping(say, guess):
    assert say(guess, key_for(0.25)) == "Correct.\n"


@pytest.mark.parametrize(
    "guess, words",
    [(None, "as a number"), ("a lot", "as a number"), (len, "as a number"), ([1, 2], "holds 2")],
)
def test_what_is_not_one_number(say, guess, words):
    assert words in say(guess, key_for(0.25))


def test_a_miss_on_the_stand_in_says_why(say, stand_in):
    assert "the key is for the original" in say(0.5, key_for(0.25))
    assert say(0.25, key_for(0.25)) == "Correct.\n"


def test_a_damaged_key_is_named():
    with pytest.raises(DataError, match="not an answer's key"):
        check(1, "oops")
