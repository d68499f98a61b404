"""Every name in the reference shows useful help under Shift-Tab, which is IPython's ``name?``."""

import inspect
import re
import textwrap
from importlib import import_module

import pytest
from IPython.core.oinspect import Inspector

import helpers
from helpers.models import counts, expressions, frequency, severity
from helpers.paths import CHAPTERS
from helpers.tariff import fitting, review
from scripts.make_sample import simulate

REFERENCE = (CHAPTERS / "reference.md").read_text(encoding="utf-8")
PROSE = re.sub("```.*?```", "", REFERENCE, flags=re.DOTALL)
MODULES = (
    "models.diagnostics models.validation portfolio.rows portfolio.saved_tariff tariff.fitting "
    "tariff.holdout tariff.quoting tariff.review tariff.years"
).split()
CLASSES = [frequency.FrequencyFit, severity.SeverityFit, counts.Counts, helpers.BonusMalus]
HOMES = [helpers, *(import_module(f"helpers.{name}") for name in MODULES)]
HOMES += [*CLASSES, fitting.Tariff, review.Review]
ERRORS = [helpers.DataError, helpers.DataWarning, helpers.ConvergenceError]  # Nobody calls these.
CHOICES = {
    "fit_frequency": frequency.FAMILIES,
    "fit_severity": [*severity.FAMILIES, "pearson", "ml"],
    "fit_tariff": ["poisson", "negbin"],
    "Fit.coefficients": ["model", "observed", "robust"],
    "Fit.relativities": ["model", "observed", "robust"],
    "Fit.type3": ["lr", "wald"],
    "BonusMalus": ["reset"],
    "quote": ["refuse", "base"],
}


def function_of(thing):
    return getattr(thing, "fget", None) or getattr(thing, "func", thing)


def meanings(word):
    module, _, name = word.rpartition(".")
    homes = [import_module(f"helpers.datasets.{module}")] if module else HOMES
    found = (inspect.getattr_static(home, name, None) for home in homes)
    ours = [x for x in found if getattr(function_of(x), "__module__", "").startswith("helpers.")]
    return [x for x in ours if callable(function_of(x)) and x not in ERRORS]


WORDS = re.findall(r"`((?:belgium\.|spain\.)?\w+)([`(])", PROSE)
THINGS = {function_of(x).__qualname__: x for word, _ in WORDS for x in meanings(word)}


def test_every_function_in_the_reference_is_found():
    of_formulas = {"C", "I", "offset", "anova", *expressions.CURVES, *expressions.FUNCTIONS}
    called = {word for word, after in WORDS if after == "("} - of_formulas
    assert [word for word in called if not meanings(word)] == []
    assert {"gini", "propose", "BonusMalus", "Fit.aic", *CHOICES} <= set(THINGS)


def test_every_column_of_the_reference_has_a_heading():
    headers = re.findall(r"^(\|.*)\n\|:?-", REFERENCE, re.MULTILINE)
    assert len(headers) > 10 and not [line for line in headers if re.search(r"\| *\|", line)]


@pytest.mark.parametrize("name", THINGS)
def test_help_has_a_short_signature_the_arguments_and_an_example(name):
    shown = Inspector(theme_name="nocolor").info(THINGS[name], name)
    signature = shown["definition"] or shown["init_definition"] or ""
    assert len(" ".join(signature.split())) < 300
    assert not re.search(r"numpy\.|pandas\.core|Union\[|ForwardRef", signature)
    text = shown["docstring"]
    explanation, *example = re.split("Example:|>>>", text)
    assert example
    for argument in set(inspect.signature(function_of(THINGS[name])).parameters) - {"self"}:
        assert re.search(rf"``{argument}\b|{argument}:", explanation) or f"{argument})" in text
    for choice in CHOICES.get(name, []):
        assert f'"{choice}"' in explanation


@pytest.mark.filterwarnings("ignore::helpers.DataWarning")
def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {name: x for name, x in THINGS.items() if "." not in name}
    cars = simulate(2000).assign(earned=lambda cars: 400 * cars.exposure)
    cars = cars.assign(id=cars.index // 2, year=2021 + cars.index % 4)
    columns = names["Columns"]("claims", "cost", "exposure", ["age", "region"], "id", "year")
    tariff = fitting.fit_tariff(cars, columns, fitting.rating_factors(cars, columns))
    cars.to_csv("policies.csv", index=False)
    (tmp_path / "tariff").mkdir()
    tariff.table.to_csv("tariff/tariff.csv")
    names |= {
        **{"cars": cars, "rows": cars, "columns": columns, "tariff": tariff},
        "double_lift": review.double_lift,
        "review": review.review_premiums(tariff, cars, "earned"),
        "poisson": helpers.fit_frequency(cars, "claims ~ region + age", "poisson", "exposure"),
        "fit": helpers.fit_frequency(cars, "claims ~ region + age", "negbin", "exposure"),
        "severity": helpers.fit_severity(cars, "cost ~ log(value)", claims="claims"),
        "scale": helpers.BonusMalus([1, 0.8, 0.6]),
    }
    texts = [inspect.getdoc(function_of(thing)) for thing in THINGS.values()]
    examples = [text.partition("Example::")[2] for text in texts if "Example::" in text]
    assert len(examples) > 50  # The rest are doctests.
    for example in examples:
        exec(textwrap.dedent(example), dict(names))
