"""Let a student check a numeric answer without seeing it.

chapters/_static/check.js gives the same verdicts on the site.
"""

import hashlib
import itertools
import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from helpers.datasets import loading
from helpers.errors import DataError

_ON_STAND_IN = (
    " This notebook has not loaded the original {files}, and the key is for the original. "
    "If the exercise uses that data, a right method will give another number here."
)
# Release 1's copies hold this key for exercise ex-thesis-overlap. Its answer comes from the
# synthetic Nigerian portfolio, and moved when that was rebuilt. The old and the new both pass.
_MOVED_ANSWERS = {"9ca2a6663c": 1.944}


def answer(value: float) -> None:
    """Print a solution's number. The student copy turns this line into a key for ``check``."""
    print(f"Answer: {value:,.0f}" if abs(value) >= 1000 else f"Answer: {value:.4g}")


def key_for(value: float) -> str:
    """Hash a number's first three significant figures."""
    return hashlib.sha256(f"{value + 0.0:.2e}".encode()).hexdigest()[:10]


def check(value: ArrayLike | None, key: str) -> None:
    """Say whether ``value`` is the keyed answer, and give a hint where the slip is a common one.

    A number may be one unit out in its third significant figure, or be rounded to two.
    A whole number under 1,000 may not be out. A Series or array of one number counts as it.
    """
    try:
        guesses = np.asarray(value, dtype=float).ravel()
    except (TypeError, ValueError):
        guesses = np.array([math.nan])
    if len(guesses) != 1:
        print(f"Give one number. This holds {len(guesses):,}.")
    elif not math.isfinite(guesses[0]):
        print("Give your answer as a number, then run this cell again.")
    else:
        guess = float(guesses[0])
        verdict = _verdict(guess, _keyed(key))
        if key in _MOVED_ANSWERS and _is_right(guess, _MOVED_ANSWERS[key]):
            verdict = "Correct."
        if verdict != "Correct." and (files := loading.substituted()):
            verdict += _ON_STAND_IN.format(files=" or ".join(files))
        print(verdict)


def _verdict(guess: float, right: float) -> str:
    if _is_right(guess, right):
        return "Correct."
    if _is_right(guess / 100, right):
        return "Not yet. That looks like a percentage: give it as a fraction."
    if _is_right(guess * 100, right):
        return "Not yet. That looks like a fraction: give it as a percentage."
    if _is_right(-guess, right):
        return "Not yet. Check the sign."
    if _figures(guess) <= 2 and _is_rounding(guess, right):
        return "Not yet. That may be rounded too far: give three significant figures."
    if _within(guess, right, 0.05 * abs(right)):
        return "Not yet, but close. Check your method, and round only at the end."
    return "Not yet."


def _is_right(guess: float, right: float) -> bool:
    guess = float(f"{guess:.12g}")  # Drop the noise of binary arithmetic.
    if right == 0:
        return abs(guess) < 1e-9
    if _figures(guess) == 2 and abs(guess) < 100 and _is_rounding(guess, right):
        return True
    if guess.is_integer() and abs(guess) < 1000:
        return guess == right
    # The key itself is rounded, by up to half a unit.
    return _within(guess, right, 1.5 * _unit(right, figure=3))


def _is_rounding(guess: float, right: float) -> bool:
    return guess * right > 0 and _within(guess, right, _unit(right, _figures(guess)) / 2)


def _within(guess: float, right: float, margin: float) -> bool:
    return abs(guess - right) <= margin * (1 + 1e-9)


def _figures(number: float) -> int:
    """Count the significant figures, leaving out any zeros at the end."""
    digits = f"{abs(number):.11e}".split("e")[0].replace(".", "")
    return max(1, len(digits.rstrip("0")))


def _unit(number: float, figure: int) -> float:
    """Return the value of one unit in a number's first, second or later significant figure."""
    exponent = int(f"{number:.2e}".split("e")[1])
    return 10.0 ** (exponent - figure + 1)


@cache
def _keyed(key: str) -> float:
    """Find the number behind a key, by trying them all. A key hides it from the eye alone."""
    exponents = sorted(range(-325, 307), key=abs)
    numbers = (
        float(f"{sign}{digits}e{exponent}")
        for exponent, sign, digits in itertools.product(exponents, "+-", range(100, 1000))
    )
    for number in itertools.chain([0.0], numbers):
        if key_for(number) == key:
            return number
    raise DataError(f"{key!r} is not an answer's key. Copy the cell afresh from the chapter.")
