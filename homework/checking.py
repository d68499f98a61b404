"""Read this problem set's data, and check an answer. No right answer is in this file."""

import builtins
import contextlib
import io
import types
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from helpers import fit_frequency, fit_severity

# Read once, so that an answer that saves over a file changes nothing.
_FILES = {path.name: path.read_bytes() for path in Path(__file__).parent.glob("*.csv")}
_WELL_FORMED = "The answer has the right form. Its value is tested after you hand in."


def read(name: str) -> pd.DataFrame:
    """Return a fresh copy of one of the set's tables."""
    if name not in _FILES:
        raise FileNotFoundError(f"Put {name} beside the notebook, and restart the kernel.")
    return pd.read_csv(io.BytesIO(_FILES[name]))


def number(answer: object) -> None:
    """Check that the answer is one number."""
    _number(answer)
    print(_WELL_FORMED)


def labelled(answer: object, labels: Iterable) -> None:
    """Check that the answer has a number for each of these labels, in any order."""
    _labelled(answer, labels)
    print(_WELL_FORMED)


def function(answer: Callable, *arguments: float) -> None:
    """Check that the answer is a function that returns one number."""
    if not callable(answer):
        raise AssertionError("The answer should be a function.")
    with _quiet():
        _number(answer(*arguments))
    print(_WELL_FORMED)


def compare(answer: object, work: Callable, tolerance: float = 0.001, margin: float = 1e-9) -> None:
    """Fail unless the answer is within a relative ``tolerance``, or a ``margin``, of the truth.

    ``work()`` returns the right value, and a dict from each likely slip to what it would give.
    For an answer that is a function, a value is a dict from tuples of arguments to results.
    """
    with _quiet():
        right, slips = _apart_from_the_notebook(work)()
        if callable(answer):
            answer = {arguments: answer(*arguments) for arguments in right}

    def values(value: object) -> np.ndarray:
        if isinstance(right, dict | pd.Series):
            return _labelled(value, right.keys())
        return np.array([_number(value)])

    def matches(value: np.ndarray) -> np.ndarray:
        return abs(values(answer) - value) <= np.maximum(tolerance * abs(value), margin)

    correct = matches(values(right))
    if correct.all():
        return
    wrong = {slip: values(value) for slip, value in slips.items()}
    wrong["You gave a percentage for a fraction."] = 100 * values(right)
    wrong["The sign is the wrong way round."] = -values(right)
    likely = [slip for slip, value in wrong.items() if matches(value).all()]
    message = f"Likely slip: {likely[0]}" if likely else "It matches no slip that we know."
    if correct.any():
        parts = [str(label) for label, ok in zip(right.keys(), correct, strict=True) if not ok]
        message += f" Look again at: {', '.join(parts)}."
    raise AssertionError(f"The answer is not right. {message}")


def _apart_from_the_notebook(work: Callable) -> Callable:
    """Give a test its own names, so that no variable of the notebook can move its result."""
    names = {"np": np, "pd": pd, "optimize": optimize, "special": special, "stats": stats}
    names |= {"fit_frequency": fit_frequency, "fit_severity": fit_severity, "read": read}
    return types.FunctionType(work.__code__, names | {"__builtins__": builtins})


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """nbgrader gives no marks to a test that writes to standard error, even a warning."""
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
        yield


def _number(answer: object) -> float:
    try:
        value = np.asarray(answer).item()
        finite = not isinstance(value, str | bool) and np.isfinite(float(value))
    except (TypeError, ValueError):
        finite = False
    if not finite:
        raise AssertionError(f"Expected one finite number, but got {answer!r:.80}.")
    return float(value)


def _labelled(answer: object, labels: Iterable) -> np.ndarray:
    if isinstance(answer, pd.DataFrame):
        answer = answer.squeeze()
    if not isinstance(answer, dict | pd.Series):
        raise AssertionError(f"Expected a dict or a Series, but got {answer!r:.80}.")
    wanted = [_text(label) for label in labels]
    found = {_text(label): value for label, value in answer.items()}
    if sorted(found) != sorted(wanted) or len(answer) != len(wanted):
        got = [_text(label) for label, _ in answer.items()]
        raise AssertionError(f"Expected the labels {wanted}, but got {got!r:.200}.")
    return np.array([_number(found[label]) for label in wanted])


def _text(label: object) -> str:
    """Take 2005, 2005.0 and "2005" for one label."""
    return str(label).removesuffix(".0")
