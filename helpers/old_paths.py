"""Keep the import paths of earlier releases working, wherever their code lives now."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Each old module, and the modules that hold its names today.
MOVED = {
    "helpers.banding": ["helpers.tariff.banding"],
    "helpers.bonus_malus": ["helpers.models.bonus_malus"],
    "helpers.book": ["helpers.book.site"],
    "helpers.cells": ["helpers.portfolio.sheet"],
    "helpers.cli.fixed_file": ["helpers.portfolio.saved_tariff"],
    "helpers.cli.quote_file": ["helpers.cli.quote"],
    "helpers.cli.saved_tariff": ["helpers.portfolio.saved_tariff"],
    "helpers.counts": ["helpers.models.counts"],
    "helpers.course": ["helpers.book.course"],
    "helpers.credibility": ["helpers.models.credibility"],
    "helpers.design": ["helpers.models.design"],
    "helpers.diagnostics": ["helpers.models.diagnostics"],
    "helpers.formula": ["helpers.models.formula"],
    "helpers.frequency": ["helpers.models.frequency"],
    "helpers.ledger": ["helpers.studies.ledger"],
    "helpers.model": ["helpers.models.fit"],
    "helpers.models.quoting": ["helpers.models.backticks"],
    "helpers.newton": ["helpers.models.newton"],
    "helpers.portfolio": ["helpers.portfolio.reading"],
    "helpers.portfolio.checks": ["helpers.checks"],
    "helpers.price": ["helpers.cli.price"],
    "helpers.rebuild": ["helpers.studies.rebuild"],
    "helpers.report": ["helpers.tariff.report.page"],
    "helpers.severity": ["helpers.models.severity"],
    "helpers.spain": ["helpers.datasets.spain"],
    "helpers.studies.download": ["helpers.datasets.download"],
    "helpers.studies.spain": ["helpers.datasets.spain"],
    "helpers.synthetic": ["helpers.studies.synthetic"],
    "helpers.tariff": ["helpers.tariff.fitting", "helpers.portfolio.rows"],
    "helpers.tariff.report": ["helpers.tariff.report.page"],
    "helpers.tariff.report_charts": ["helpers.tariff.report.charts"],
    "helpers.tariff.report_findings": ["helpers.tariff.report.findings"],
    "helpers.tariff.report_trial": ["helpers.tariff.report.trial"],
    "helpers.validation": ["helpers.models.validation"],
}
# These old modules are packages now. Python imports them itself, and they call ``lookup``.
PACKAGES = {"helpers.book", "helpers.portfolio", "helpers.tariff", "helpers.tariff.report"}
RENAMED = {"helpers.portfolio.MISSING": "NO_VALUE"}


def lookup(old: str) -> Callable[[str], Any]:
    """Return a module's ``__getattr__``, which finds a name of ``old`` in its new home."""

    def find(name: str) -> Any:
        if name == "__all__":  # For ``from ... import *``.
            names = (name for home in MOVED[old] for name in vars(import_module(home)))
            return [name for name in names if not name.startswith("_")]
        if f"{old}.{name}" in MOVED:
            return old_module(old, name)
        name = RENAMED.get(f"{old}.{name}", name)
        is_submodule = old in PACKAGES and find_spec(f"{old}.{name}")
        if not name.startswith("_") and not is_submodule:
            for home in map(import_module, MOVED[old]):
                if hasattr(home, name):
                    return getattr(home, name)
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    return find


class Importer(MetaPathFinder, Loader):
    """Import an old path on demand, so that nobody waits for a module that they do not use."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED and name not in PACKAGES else None

    def exec_module(self, module: ModuleType) -> None:
        (home,) = MOVED[module.__name__]
        # The very same module, so that setting one of its constants still has an effect.
        sys.modules[module.__name__] = import_module(home)


def old_module(package: str, name: str) -> ModuleType:
    """Serve as a package's ``__getattr__``, so that ``helpers.spain`` needs no import."""
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")
