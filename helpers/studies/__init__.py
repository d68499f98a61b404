"""One module a study: its printed tables, and its rows of the ledger."""

from functools import partial
from importlib import import_module

import pandas as pd

from helpers import old_paths
from helpers.studies.scorecard import headline

__all__ = ["STUDIES", "full_ledger", "headline"]
__getattr__ = partial(old_paths.old_module, __name__)

STUDIES = ("nigeria", "romania", "thesis", "malaysia")


def full_ledger() -> pd.DataFrame:
    """Recompute every study's rows."""
    ledgers = [import_module(f"{__name__}.{study}").ledger() for study in STUDIES]
    return pd.concat(ledgers, ignore_index=True)
