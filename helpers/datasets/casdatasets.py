"""Describe a file of the R package CASdatasets 1.2-1, by Dutang and Charpentier (GPL 2+)."""

import warnings
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from helpers.datasets.files import PublicFile
from helpers.errors import DataError

REPOSITORY = "https://raw.githubusercontent.com/dutangc/CASdatasets"
REVISIONS = ("dbac69aca3dc8dc872a744e20b94c60c06cbd440", "master")


def public_file(
    name: str,
    title: str,
    sha256: str,
    *,
    tidy: Callable[[pd.DataFrame], pd.DataFrame],
    is_published: Callable[[pd.DataFrame], bool],
    stand_in: Callable[[], pd.DataFrame],
) -> PublicFile:
    """``tidy`` gives R's table the book's names and types."""

    def read(path: Path) -> pd.DataFrame:
        try:
            return tidy(_r_table(path)).reset_index(drop=True)
        except Exception as error:  # A parser of damaged bytes can raise anything.
            cause = f"it has no column {error}" if isinstance(error, KeyError) else error
            raise DataError(f"{path} cannot be read as the {title}: {cause}") from error

    urls = tuple(f"{REPOSITORY}/{revision}/data/{name}" for revision in REVISIONS)
    how_to_get = (
        f"To use the original, run `motorbook fetch`. Or save {urls[0]} in a folder, "
        "and set MOTORBOOK_DATA to that folder's path."
    )
    return PublicFile(
        name, title, "CASdatasets", sha256, urls, how_to_get, read, is_published, stand_in
    )


def _r_table(path: Path) -> pd.DataFrame:
    import rdata  # Slow to import, and needed only until there is a quick copy.

    with warnings.catch_warnings(action="ignore"):
        try:
            objects = rdata.read_rda(path)
        except Exception as error:
            raise ValueError("it is cut short, or is not an R data file") from error
    tables = [value for value in objects.values() if isinstance(value, pd.DataFrame)]
    if len(tables) != 1:
        raise ValueError(f"it holds {len(tables)} tables, where one was expected")
    return tables[0].rename(columns=str)
