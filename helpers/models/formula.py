"""Read ``claims ~ region * fuel + bs(age, df=4)`` into terms. Reading runs nothing."""

import ast
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from helpers import checks
from helpers.errors import DataError
from helpers.models import backticks, expressions
from helpers.models.terms import AnyTerm, Computed, Interaction, Term, Variable, sources_of

HIGHEST_POWER = 5


@dataclass
class Formula:
    """The terms, and the base levels that any ``Treatment`` in them names."""

    terms: list[AnyTerm] = field(default_factory=list)
    base: dict[str, Any] = field(default_factory=dict)
    response: str = ""

    def set_base(self, column: str, level: Any) -> None:
        if self.base.setdefault(column, level) != level:
            raise DataError(
                f"{column!r} is given two base levels, {self.base[column]!r} and {level!r}."
            )


def write(response: str, columns: Iterable[str]) -> str:
    """Write a formula that is safe for any column names.

    >>> write("claims", ["age + sex", "area"])
    '`claims` ~ `age + sex` + `area`'
    """
    terms = " + ".join(map(backticks.quote, columns)) or "1"
    return f"{backticks.quote(response)} ~ {terms}"


def read(formula: str, columns: Iterable[str]) -> tuple[str, list[AnyTerm]]:
    """Return the response's column and the terms."""
    parsed = parse(formula, list(columns))
    return parsed.response, parsed.terms


def read_terms(text: str, columns: Iterable[str]) -> list[AnyTerm]:
    """Read the right side of a formula."""
    return parse_terms(text, list(columns)).terms


def parse(formula: str, columns: Collection[str]) -> Formula:
    left, *right = backticks.split(formula, "~") if isinstance(formula, str) else [""]
    if not left or not any(right):
        raise DataError(f"A formula reads 'claims ~ age + area'; got {formula!r}.")
    if left not in columns and not _is_name(left):
        raise DataError(
            f"The left of a formula must be a column, and there is no column {left!r}. The model "
            "takes its own logarithm, and divides by exposure= or claims= itself."
        )
    return parse_terms("~".join(right), columns, backticks.unquote(left))


def parse_terms(text: str, columns: Collection[str], response: str | None = None) -> Formula:
    if not isinstance(text, str):
        raise DataError(f"Terms are written as text, such as 'age + area'; got {text!r}.")
    formula = _Reader(text, columns).read()
    if response in sources_of(*formula.terms):
        raise DataError(f"Column {response!r} is on both sides of the formula.")
    formula.response = response or ""
    return formula


def _is_name(text: str) -> bool:
    has_no_operator = set(text).isdisjoint(backticks.OPERATORS)
    return backticks.is_quoted(text) or (has_no_operator and text not in ("", "0", "."))


class _Reader(ast.NodeTransformer):
    """Has formulaic expand the operators, then reads each variable that it finds."""

    def __init__(self, text: str, columns: Collection[str]) -> None:
        self.text, self.columns, self.formula = text, columns, Formula()
        self.disguised, self.meanings = backticks.disguise(text, columns)

    def read(self) -> Formula:
        products = self._expand()
        if ["1"] not in products:
            raise self._refusal("every model keeps its intercept, which is the base rate.")
        products.remove(["1"])
        for product in sorted(products, key=len):
            variables = tuple(dict.fromkeys(map(self._variable, product)))
            term = Interaction(frozenset(variables), variables) if variables[1:] else variables[0]
            if term not in self.formula.terms:
                self.formula.terms.append(term)
        return self.formula

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self.meanings.get(node.id, node)

    def _expand(self) -> list[list[str]]:
        """Return each term as the texts of its variables."""
        from formulaic.errors import FormulaicError
        from formulaic.parser import DefaultFormulaParser

        parser = DefaultFormulaParser(feature_flags=DefaultFormulaParser.FeatureFlags.ALL)
        try:
            self._check(parser.get_ast(self.disguised))
            terms: Any = parser.get_terms(self.disguised)
        except DataError:
            raise
        except (FormulaicError, SyntaxError, ValueError, LookupError, RecursionError) as error:
            raise self._refusal(
                "look for a missing term, operator or bracket. Arithmetic goes inside I(), "
                "and an odd column name inside backticks."
            ) from error
        return [[factor.expr for factor in term.factors] for term in terms.root]

    def _check(self, node: Any) -> set[str]:
        """Refuse what the parser would drop in silence, such as the square in ``age**2``.

        Return the texts of the variables under this node of formulaic's tree.
        """
        if not hasattr(node, "operator"):
            if node.token != "1":
                self._tree(node.token)
            return {node.token}
        symbol, operands = node.operator.symbol, node.args
        texts = [getattr(operand, "token", None) for operand in operands]
        if symbol == ".":
            raise self._refusal("name the columns, since '.' would take in cost and exposure too.")
        if symbol in ("|", "~"):
            raise self._refusal("a formula has one '~', and a zero part's terms go in zero=.")
        if symbol == "**":
            if texts[0] is not None:
                raise self._refusal("a power of a column is written I(age**2).")
            if texts[1] not in [str(power + 1) for power in range(HIGHEST_POWER)]:
                raise self._refusal(f"a sum of terms can have a power from 1 to {HIGHEST_POWER}.")
            operands = operands[:1]
        elif symbol not in ("+", "-") and texts[0] is not None and texts[0] == texts[-1]:
            raise self._refusal("a column times itself is written I(age**2).")
        left, *right = map(self._check, operands)
        if symbol == "-" and right and not right[0] - {"1"} <= left:
            raise self._refusal("'-' removes a term that came before. A difference is I(a - b).")
        return left.union(*right)

    def _tree(self, text: str) -> ast.expr:
        """Parse one variable, and check that it reads only columns that exist."""
        tree = self.visit(ast.parse(text, mode="eval").body)
        if isinstance(tree, ast.Attribute) and text.replace(".", "_").isidentifier():
            checks.require(self.columns, text)
        inner = tree.args[0] if expressions.called(tree) == "C" and tree.args else tree
        names = expressions.sources(inner, whole_term=inner is tree)
        if not names:
            raise self._refusal(
                f"{ast.unparse(tree)} names no column. Arithmetic goes inside I(), "
                "and an odd column name inside backticks."
            )
        for name in names:
            checks.require(self.columns, name)
        return tree

    def _variable(self, text: str) -> Variable:
        tree = self._tree(text)
        match tree:
            case ast.Call(args=[inner, *_]) if expressions.called(tree) == "C":
                factor = _as_variable(inner, "C")
                self._read_treatment(tree, factor.column)
                return factor
            case ast.Call(args=[ast.Name(id=name)]) if expressions.called(tree) == "log":
                return Term(name, "log")
        return _as_variable(tree, "")

    def _read_treatment(self, call: ast.Call, column: str) -> None:
        treatment = ("Treatment", "contr.treatment")
        options = call.args[1:] + [keyword.value for keyword in call.keywords]
        if not options:
            return
        name = expressions.called(options[0]) or ast.unparse(options[0])
        if options[1:] or name not in treatment:
            raise self._refusal(
                "factors are coded against a base level, so C takes a column, and perhaps "
                "Treatment('level')."
            )
        if isinstance(options[0], ast.Call):
            for level in options[0].args + [keyword.value for keyword in options[0].keywords]:
                self.formula.set_base(column, self._level(level))

    def _level(self, node: ast.expr) -> Any:
        try:
            return ast.literal_eval(node)
        except (ValueError, TypeError) as error:
            raise self._refusal("a base level is a number, or text in quotation marks.") from error

    def _refusal(self, reason: str) -> DataError:
        return DataError(f"Cannot read the terms {self.text!r}: {reason}")


def _as_variable(tree: ast.expr, function: str) -> Variable:
    if isinstance(tree, ast.Name):
        return Term(tree.id, function)
    sources = tuple(dict.fromkeys(expressions.sources(tree)))
    return Computed(ast.unparse(tree), tree, sources, function)
