"""Compute a term such as ``I(age ** 2)`` by walking its tree.

Nothing goes to ``eval``: the tables below are all that a formula can run.
"""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, warn
from helpers.models.terms import Computed

ARITHMETIC: dict[type, Callable] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.Invert: np.logical_not,
}
COMPARISONS: dict[type, Callable] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
# NumPy's functions, and how many arguments each takes.
FUNCTIONS = {
    **dict.fromkeys("log log2 log10 log1p exp sqrt square abs".split(), 1),
    **dict.fromkeys("floor ceil round sin cos".split(), 1),
    **dict.fromkeys(["minimum", "maximum", "power"], 2),
    **dict.fromkeys(["clip", "where"], 3),
}
# formulaic's transforms, and their options in order. Each remembers what it learnt in the fit.
SCALINGS: dict[str, list[str]] = {"center": [], "scale": [], "standardize": []}
CURVES = {
    "bs": "df knots degree include_intercept lower_bound upper_bound extrapolation".split(),
    "cr": "df knots lower_bound upper_bound constraints extrapolation".split(),
    "cc": "df knots lower_bound upper_bound constraints extrapolation".split(),
    "poly": ["degree", "raw"],
}
MOST_CURVE_COLUMNS = 100


def called(node: ast.expr) -> str | None:
    """Return the name of the function that a node calls, without NumPy's prefix."""
    if not isinstance(node, ast.Call):
        return None
    return ast.unparse(node.func).removeprefix("np.").removeprefix("numpy.")


def sources(node: ast.expr, whole_term: bool = True) -> list[str]:
    """List the columns that an expression reads, and refuse whatever is not allowed."""
    match node:
        case ast.Name(id=name):
            return [name]
        case ast.Constant(value=int() | float() | str()):
            return []
        case ast.Attribute(value=ast.Name(id="np"), attr="pi"):
            return []
        case ast.BinOp() if type(node.op) in ARITHMETIC:
            operands = [node.left, node.right]
        case ast.UnaryOp() if type(node.op) in ARITHMETIC:
            operands = [node.operand]
        case ast.Compare() if all(type(test) in COMPARISONS for test in node.ops):
            operands = [node.left, *node.comparators]
            # Python reads a == 1 & b < 2 as a == (1 & b) < 2, which nobody means.
            if any(isinstance(getattr(x, "op", None), ast.BitAnd | ast.BitOr) for x in operands):
                raise _badly_joined(node)
        case ast.BoolOp():
            raise _badly_joined(node)
        case ast.Call():
            operands = _arguments(node, whole_term)
        case _:
            raise DataError(
                f"A formula cannot run {ast.unparse(node)!r}. It allows only columns, numbers, "
                "arithmetic, comparisons and a fixed list of functions."
            )
    return [name for operand in operands for name in sources(operand, whole_term=False)]


def _badly_joined(node: ast.expr) -> DataError:
    return DataError(
        f"Cannot read {ast.unparse(node)!r}. Join comparisons by & or |, with brackets round "
        "each, as in I((age < 25) & (power > 90))."
    )


def _arguments(call: ast.Call, whole_term: bool) -> list[ast.expr]:
    """Check a call, and return those of its arguments that are computed."""
    name, text = called(call), ast.unparse(call)
    if name == "offset":
        raise DataError(
            f"A formula takes no {text}. Give the column of years on cover as exposure=, "
            "and its logarithm becomes the offset."
        )
    if name in CURVES and not whole_term:
        raise DataError(f"{text} has several columns, so it cannot stand inside a calculation.")
    if name in CURVES or name in SCALINGS:
        _options(call)
        return call.args[:1]
    if name != "I" and name not in FUNCTIONS:
        allowed = ", ".join(["C", "I", *CURVES, *SCALINGS, *FUNCTIONS])
        raise DataError(f"A formula cannot call {name!r}. It allows only {allowed}.")
    expected = FUNCTIONS.get(name, 1)
    if call.keywords or len(call.args) != expected:
        raise DataError(f"Cannot read {text}: {name} takes {expected} unnamed argument(s).")
    return call.args


def _options(call: ast.Call) -> dict[str, Any]:
    """Read a transform's options, which must be written out as constants."""
    name, text = str(called(call)), ast.unparse(call)
    allowed = (CURVES | SCALINGS)[name]
    nodes = dict(zip(allowed, call.args[1:], strict=False))
    nodes |= {str(keyword.arg): keyword.value for keyword in call.keywords}
    if not call.args or len(nodes) != len(call.args[1:] + call.keywords) or nodes.keys() - allowed:
        takes = f", then {', '.join(allowed)}" if allowed else ""
        raise DataError(f"Cannot read {text}: {name} takes a column{takes}.")
    try:
        options = {key: ast.literal_eval(node) for key, node in nodes.items()}
    except (ValueError, TypeError) as error:
        raise DataError(f"Cannot read {text}: write its options out as constants.") from error
    for key in ("df", "degree"):
        if options.get(key) not in (None, *range(key == "df", MOST_CURVE_COLUMNS + 1)):
            raise DataError(f"In {text}, {key} must be a whole number, up to {MOST_CURVE_COLUMNS}.")
    if (knots := options.get("knots")) is not None:
        if not isinstance(knots, list | tuple) or not all(type(x) in (int, float) for x in knots):
            raise DataError(f"In {text}, knots must be a list of numbers.")
        options["knots"] = sorted(knots)  # formulaic's bs takes them as they come.
    if options.get("extrapolation", "raise") not in ("raise", "clip", "extend"):
        raise DataError(f"In {text}, extrapolation must be 'raise', 'clip' or 'extend'.")
    return options


class Calculator:
    """Computes one variable. Knots and centres come from the ``fitted`` rows of ``data``."""

    def __init__(self, variable: Computed, data: pd.DataFrame, fitted: np.ndarray | slice) -> None:
        self.variable = variable
        self._learnt: dict[str, dict] = {}
        self._fitted: np.ndarray | slice | None = fitted
        self.is_numeric = self(data).dtype.kind == "f"
        self._fitted = None  # From here on, rows are new.

    def __call__(self, data: pd.DataFrame) -> np.ndarray:
        """Return a value for each row; or for a curve, an array with a row for each column."""
        values = self._guarded(self.variable.tree, data)
        if values.dtype.kind == "f":
            finite = np.isfinite(np.atleast_2d(values)).all(axis=0)
            checks.refuse(data, ~finite, self.variable.label, "is not a finite number")
        return values

    def positions(self, data: pd.DataFrame) -> np.ndarray:
        """Say where each row lies along a curve, in the data's own units if it reads one column."""
        if len(self.variable.sources) == 1:
            return checks.numbers(data, self.variable.sources[0])
        assert isinstance(self.variable.tree, ast.Call)
        return self._guarded(self.variable.tree.args[0], data)

    def _guarded(self, node: ast.expr, data: pd.DataFrame) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(self._value(node, data))
        except DataError:
            raise
        except (TypeError, ValueError, ArithmeticError, IndexError) as error:
            raise DataError(f"Cannot compute {self.variable.label}: {error}") from error

    def _value(self, node: ast.expr, data: pd.DataFrame) -> Any:
        name = called(node)
        match node:
            case ast.Constant():
                return node.value
            case ast.Attribute():
                return np.pi
            case ast.Name():
                return checks.numbers(data, node.id)
            case ast.UnaryOp():
                return ARITHMETIC[type(node.op)](self._number(node.operand, data))
            case ast.BinOp():
                left, right = self._number(node.left, data), self._number(node.right, data)
                return ARITHMETIC[type(node.op)](left, right)
            case ast.Compare():
                return self._compare(node, data)
            case ast.Call() if name == "I":
                return self._value(node.args[0], data)
            case ast.Call() if name in FUNCTIONS:
                return getattr(np, name)(*(self._number(x, data) for x in node.args))
            case ast.Call():
                return self._transform(node, data)

    def _number(self, node: ast.expr, data: pd.DataFrame) -> np.ndarray:
        return np.asarray(self._value(node, data), dtype=float)

    def _compare(self, node: ast.Compare, data: pd.DataFrame) -> np.ndarray:
        sides = [node.left, *node.comparators]
        learnt = self._learnt.setdefault(ast.dump(node), {})
        if not learnt:  # New rows are compared as the fit's were, whatever type they come in.
            learnt["labels"] = any(_is_text(side, data) for side in sides)
            learnt["text"] = [
                x.id for x in sides if isinstance(x, ast.Name) and _are_text(data[x.id]).all()
            ]
        if learnt["labels"]:
            for name in learnt["text"]:
                fault = f"was text in the fit of {ast.unparse(node)}, and is not"
                checks.refuse(data, ~_are_text(checks.column(data, name)), name, fault)
            values = self._labels(node, data)
        else:
            values = [self._number(side, data) for side in sides]
            for side, own in zip(sides, values, strict=True):  # Or else they would be False.
                undefined = np.broadcast_to(np.isnan(own), len(data))
                checks.refuse(data, undefined, ast.unparse(side), "is not a number")
        holds = np.ones(len(data), dtype=bool)
        for test, left, right in zip(node.ops, values, values[1:], strict=False):
            holds &= COMPARISONS[type(test)](left, right)
        return holds

    def _labels(self, node: ast.Compare, data: pd.DataFrame) -> list[Any]:
        """Return the two sides of a comparison of labels."""
        if len(node.ops) > 1 or not isinstance(node.ops[0], ast.Eq | ast.NotEq):
            raise DataError(f"Cannot compute {ast.unparse(node)}: labels take only == and !=.")
        left, right = (
            checks.column(data, side.id).to_numpy(dtype=object)
            if isinstance(side, ast.Name)
            else self._value(side, data)
            for side in (node.left, *node.comparators)
        )
        if self._fitted is not None and not np.any(left == right):
            warn(f"The two sides of {ast.unparse(node)} are equal in no row. Check the spelling.")
        return [left, right]

    def _transform(self, call: ast.Call, data: pd.DataFrame) -> np.ndarray:
        from formulaic.transforms import TRANSFORMS  # Slow to import, and only a formula needs it.

        name, options = str(called(call)), _options(call)
        transform: Any = TRANSFORMS[name]
        x = np.broadcast_to(self._number(call.args[0], data), len(data))
        argument = ast.unparse(call.args[0])
        checks.refuse(data, ~np.isfinite(x), argument, "is not a finite number")
        learnt = self._learnt.setdefault(ast.dump(call), {})
        is_bounded = options.get("extrapolation", "raise" if name == "bs" else None) == "raise"
        if is_bounded or name == "bs":  # The range takes in every row, fitted or not.
            for key, extreme in [("lower_bound", np.min), ("upper_bound", np.max)]:
                if key not in learnt:
                    learnt[key] = extreme(x) if options.get(key) is None else options[key]
            lower, upper = learnt["lower_bound"], learnt["upper_bound"]
            if not all(lower <= knot <= upper for knot in options.get("knots") or []):
                raise DataError(f"{ast.unparse(call)} has a knot outside {lower:g} to {upper:g}.")
            if is_bounded and (outside := (x < lower) | (x > upper)).any():
                raise DataError(
                    f"Column {argument!r} lies outside {lower:g} to {upper:g}, the range of "
                    f"{self.variable.label}, in {checks.rows(data, outside)}. Give the curve a "
                    "wider lower_bound and upper_bound, or extrapolation='clip'."
                )
        if self._fitted is not None:
            settled = _settled(name, x[self._fitted], options, call)
            learnt |= {key: settled[key] for key in settled.keys() & {"upper_bound"}}
            transform(x[self._fitted], _state=learnt, **options | settled)
        result = transform(x, _state=learnt, **options)
        return np.array(list(result.values())) if isinstance(result, dict) else np.array(result).T


def _settled(name: str, x: np.ndarray, options: dict[str, Any], call: ast.Call) -> dict[str, Any]:
    """Return the options that a curve needs where formulaic's own choice would mislead."""
    if name == "bs" or (name == "cr" and options.get("knots")):
        return _inner_knots(x, options)
    if name != "cc" or options.get("upper_bound") is not None:
        return {}
    values = np.unique(x)
    steps = np.diff(values)
    multiples = steps / steps.min(initial=np.inf)
    if not len(steps) or not np.allclose(multiples, multiples.round(), 0, 1e-3):
        return {}
    # December is a step before January, and not the same month.
    start, end = options.get("lower_bound"), values[-1] + steps.min()
    if start is not None and start < values[0]:
        return {}
    warn(
        f"Took the cycle of {ast.unparse(call)} to start again at {end:g}, a step past its last "
        "value. Give lower_bound and upper_bound, a whole cycle apart, to be sure."
    )
    return {"upper_bound": end}


def _inner_knots(x: np.ndarray, options: dict[str, Any]) -> dict[str, Any]:
    """Keep a spline's knots off the ends of the data, where a common value would put them."""
    if options.get("knots"):
        low = x.min() if options.get("lower_bound") is None else options["lower_bound"]
        high = x.max() if options.get("upper_bound") is None else options["upper_bound"]
        return {"knots": [knot for knot in options["knots"] if knot not in (low, high)]}
    degree = options.get("degree", 3)
    count = (options.get("df") or 0) - degree - bool(options.get("include_intercept"))
    if count < 1:
        return {}
    low, high = (options.get(key) for key in ("lower_bound", "upper_bound"))
    x = np.clip(x, low, high)
    shares = np.linspace(0, 1, count + 2)[1:-1]
    knots, repeats = np.unique(np.quantile(x, shares), return_counts=True)
    if x.min() < knots[0] and knots[-1] < x.max() and repeats.max() <= max(degree, 1):
        return {}
    return {"df": None, "knots": np.quantile(np.unique(x), shares).tolist()}


def _are_text(values: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(values)
    return np.array([isinstance(value, str) for value in distinct], bool)[codes]


def _is_text(node: ast.expr, data: pd.DataFrame) -> bool:
    """Say whether a node is text in quotation marks, or a column of text that is not numbers."""
    if isinstance(node, ast.Name):
        values = checks.column(data, node.id).drop_duplicates()
        is_text = all(isinstance(value, str) for value in values)
        return is_text and bool(np.isnan(checks.floats(values)).any())
    return isinstance(node, ast.Constant) and isinstance(node.value, str)
