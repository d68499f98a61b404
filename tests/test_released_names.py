"""A program written against a release keeps working."""

import functools
import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import helpers
from helpers.old_paths import MOVED

LINES = Path(__file__).with_name("released_names.txt").read_text().splitlines()
RELEASED = [line.split() for line in LINES if not line.startswith("#")]


@pytest.mark.parametrize("words", RELEASED, ids=lambda words: f"{words[0]}:{words[1]}")
def test_a_released_name_takes_its_released_arguments(words):
    module, name, *parameters = words
    thing = functools.reduce(getattr, name.split("."), import_module(module))
    if not parameters:
        return
    signature = inspect.signature(thing)
    if "self" in signature.parameters:
        signature = signature.replace(parameters=list(signature.parameters.values())[1:])
    positional = parameters[: parameters.index("*")] if "*" in parameters else parameters
    assert list(signature.parameters)[: len(positional)] == [p.rstrip("=") for p in positional]
    signature.bind(*positional, **{p.rstrip("="): 0 for p in parameters[len(positional) + 1 :]})
    signature.bind(**{p: 0 for p in parameters if p != "*" and not p.endswith("=")})


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_leads_to_every_name_of_its_new_home(old):
    home = import_module(MOVED[old][0])
    names = [name for name, x in vars(home).items() if callable(x) and name[0] != "_"]
    assert names and all(getattr(import_module(old), x) is getattr(home, x) for x in names)


def test_every_export_is_pinned():
    assert sorted(helpers.__all__) == sorted(w[1] for w in RELEASED if w[0] == "helpers")


def test_old_paths_work_in_every_form_of_import():
    program = """
import helpers
assert helpers.frequency.fit_frequency is helpers.fit_frequency
from helpers import formula, ledger, spain, validation
import helpers.spain
assert spain is helpers.spain is helpers.studies.spain
from helpers.tariff import *
assert fit_tariff and Columns and priceable
from helpers.portfolio import *
assert interpret
from helpers.book import build
from helpers.tariff.report import render
from helpers.tariff import report_charts
from helpers.models import quoting
from helpers.cli import fixed_file, quote_file, saved_tariff
from helpers.portfolio import checks
from helpers.frequency import *
assert FrequencyFit
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from helpers.tariff import nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("helpers.nothing")
