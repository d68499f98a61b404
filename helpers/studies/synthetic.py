"""The synthetic portfolios that were rebuilt from two studies' printed tables."""

import json

import pandas as pd

from helpers.paths import DATA

FOLDER = DATA / "synthetic"


def load_nigeria() -> pd.DataFrame:
    """Return 15,978 synthetic policies, calibrated to the tables of the Nigerian studies.

    Example::

        load_nigeria().claims.value_counts()
    """
    return _load("nigeria")


def load_romania() -> pd.DataFrame:
    """Return 12,475 synthetic policies, calibrated to the tables of the Romanian paper.

    Example::

        load_romania().claims.value_counts()
    """
    return _load("romania")


def save(study: str, policies: pd.DataFrame, levels: dict[str, list[str]]) -> None:
    """Store a rebuilt portfolio, with the order of its factors' levels."""
    policies.to_csv(FOLDER / f"synthetic_{study}.csv", index=False, lineterminator="\n")
    text = json.dumps(levels, indent=2) + "\n"
    (FOLDER / f"{study}_levels.json").write_text(text, encoding="utf-8")


def _load(study: str) -> pd.DataFrame:
    levels = json.loads((FOLDER / f"{study}_levels.json").read_text(encoding="utf-8"))
    factors = {name: pd.CategoricalDtype(order) for name, order in levels.items()}
    policies = pd.read_csv(FOLDER / f"synthetic_{study}.csv", dtype=factors, na_filter=False)
    policies.attrs["source"] = "synthetic portfolio, rebuilt from the printed tables"
    return policies
