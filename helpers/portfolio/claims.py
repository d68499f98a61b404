"""Read a file with a row a claim, and add it up by policy."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError, DataWarning, warn
from helpers.portfolio import hints, keys
from helpers.portfolio.reading import find, interpret, spellings
from helpers.portfolio.rows import Faults, as_numbers
from helpers.portfolio.sheet import read_cells
from helpers.portfolio.source import Source
from helpers.portfolio.text import as_text


class Claims(NamedTuple):
    amounts: pd.DataFrame  # Each row's ``claims``, which is 1 unless a column counts, and ``cost``.
    owner: np.ndarray  # The place of each row's policy.
    faults: Faults
    policies: pd.Index
    counted_elsewhere: bool  # The policy file has its own count of claims.

    def by_policy(self, values: pd.Series) -> pd.Series:
        """Sum the values of the rows without a fault."""
        usable = ~self.faults.bad
        sums = np.bincount(self.owner[usable], values[usable], len(self.policies))
        return pd.Series(sums, self.policies, float)


def read_claims(source: Source, file: Path, policies: pd.DataFrame, faults: Faults) -> Claims:
    """Match the claims to the cells of ``policies``, whose own faults are added to ``faults``."""
    ours, theirs = zip(*(_key_names(name, policies) for name in source.key), strict=True)
    counted_elsewhere = bool(source.claims and spellings(policies, source.claims))
    names = {"claims": None if counted_elsewhere else source.claims, "cost": source.cost}
    with naming(file):
        cells = read_cells(file, source.encoding, source.claims_sheet)
        found = {role: find(cells, name) for role, name in names.items() if name}
        key = [_find_key(cells, name) for name in theirs]
        if found:
            amounts = list(found.values())
            data = interpret(cells, amounts, source.decimal, amounts)
        else:
            data = interpret(cells, key, source.decimal, codes=key)
        _report_copies(cells.loc[data.index], used=len(key) + max(1, len(found)))

    claim_faults = Faults(data, file.name)
    owner = keys.match(policies[list(ours)], cells.loc[data.index, key], faults, claim_faults)
    numbers = pd.DataFrame({"claims": 1.0}, data.index)
    for role, name in found.items():
        numbers[role] = as_numbers(data[name], claim_faults)
        claim_faults.add(f"{name!r} is missing", data[name].isna())
    if "claims" in found:
        count = numbers.claims
        claim_faults.add(f"{found['claims']!r} is not a count", (count < 0) | (count % 1 > 0))
    if "cost" in found and not source.net_recoveries:
        claim_faults.add(f"{found['cost']!r} is negative", numbers.cost < 0, hints.RECOVERIES)
    return Claims(numbers, owner, claim_faults, policies.index, counted_elsewhere)


def _key_names(name: str, policies: pd.DataFrame) -> tuple[str, str]:
    """A key that the two files name differently is given as ``policy's name=claim's name``."""
    if "=" in name and not spellings(policies, name):
        ours, _, theirs = name.partition("=")
        return find(policies, ours), theirs
    return find(policies, name), name


def _find_key(cells: pd.DataFrame, name: str) -> str:
    try:
        return find(cells, name)
    except DataError as error:
        raise DataError(f"{error} Give a key with two names as {name}=OTHER.") from None


def _report_copies(cells: pd.DataFrame, used: int) -> None:
    """Two claims can share a policy and a cost, but hardly a date or a number of their own too."""
    if cells.shape[1] > used and (copies := cells.apply(as_text).duplicated()).any():
        warn(f"An earlier row comes again in {checks.rows(cells, copies)}. Each copy is counted.")


@contextmanager
def naming(file: Path) -> Iterator[None]:
    """Say which file an error or a warning is about, since it is not the main one."""
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            yield
        except DataError as error:
            if str(file) in str(error):
                raise
            raise DataError(f"In {file.name}: {error}") from error
    for warning in caught:
        warn(f"In {file.name}: {warning.message}")
