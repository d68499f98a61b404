"""The library behind the book. The names exported here are its stable interface."""

import sys
from functools import partial

from helpers import old_paths
from helpers.datasets.belgium import load_belgium
from helpers.datasets.france import load_french_claims, load_french_panel
from helpers.datasets.spain import load_spain
from helpers.errors import ConvergenceError, DataError, DataWarning
from helpers.models.bonus_malus import BonusMalus
from helpers.models.credibility import buhlmann_straub
from helpers.models.frequency import fit_frequency
from helpers.models.severity import fit_severity
from helpers.portfolio.reading import read_portfolio
from helpers.studies.scores import risk_scores
from helpers.studies.synthetic import load_nigeria, load_romania

__all__ = [
    "BonusMalus",
    "ConvergenceError",
    "DataError",
    "DataWarning",
    "buhlmann_straub",
    "fit_frequency",
    "fit_severity",
    "load_belgium",
    "load_french_claims",
    "load_french_panel",
    "load_nigeria",
    "load_romania",
    "load_spain",
    "read_portfolio",
    "risk_scores",
]

sys.meta_path.append(old_paths.Importer())
__getattr__ = partial(old_paths.old_module, __name__)
