"""Match each claim to its policy by one or more key columns."""

from decimal import Decimal

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import warn
from helpers.portfolio.rows import Faults
from helpers.portfolio.text import ERROR, NO_ID, tidy

NO_POLICY = -1
FEW_LABELS = 20


def match(
    policies: pd.DataFrame, claims: pd.DataFrame, policy_faults: Faults, claim_faults: Faults
) -> np.ndarray:
    """Return the place of each claim's policy, or ``NO_POLICY``. Both frames hold only keys.

    The claims of a repeated key go to its first row, and all the rows with that key are at fault.
    """
    size = len(policies)
    codes, missing = np.zeros(size + len(claims), np.int64), np.zeros(size + len(claims), bool)
    for (_, ours), (_, theirs) in zip(policies.items(), claims.items(), strict=True):
        ours, theirs = tidy(ours), tidy(theirs)
        keys = pd.concat([ours, _respelt(theirs, ours)])
        more, distinct = keys.factorize()
        # Among a few labels that only complete a key, NA may be North America.
        is_label = policies.shape[1] > 1 and len(distinct) <= FEW_LABELS
        missing |= distinct.str.fullmatch(f"|#N/A|{ERROR}" if is_label else NO_ID)[more]
        codes, _ = pd.factorize(codes * len(distinct) + more)

    name = f"the key {checks.listing(map(repr, policies))}"
    policy_faults.add(f"{name} is missing", missing[:size])
    claim_faults.add(f"{name} is missing", missing[size:])
    repeated = np.bincount(codes[:size])[codes[:size]] > 1
    policy_faults.add(f"{name} is repeated", repeated & ~missing[:size])

    first = np.full(codes.max() + 1, NO_POLICY)
    distinct, places = np.unique(codes[:size], return_index=True)
    first[distinct] = places
    owner = np.where(missing[size:], NO_POLICY, first[codes[size:]])
    claim_faults.add("a claim has no policy", (owner == NO_POLICY) & ~missing[size:])
    return owner


def _respelt(theirs: pd.Series, ours: pd.Series) -> pd.Series:
    """Two programs may save one key as 007 and 7, or 100000 and 1e+05. Mend that, and say so."""
    unknown = theirs[~_among(theirs, ours) & (theirs != "")]
    if unknown.empty:
        return theirs
    wanted, known = _plain(unknown), _plain(ours)
    candidates = ours.set_axis(known)[_among(known, wanted)].drop_duplicates()
    found = wanted.map(candidates[~candidates.index.duplicated(keep=False)]).dropna()
    if len(found):
        where = checks.rows(theirs, theirs.index.isin(found.index))
        warn(
            f"Column {theirs.name!r} of the claims is spelt unlike the policies' in {where}: "
            f"matched {theirs[found.index[0]]!r} to {found.iloc[0]!r}, and so on."
        )
    return found.astype(str).reindex(theirs.index).fillna(theirs)


def _among(keys: pd.Series, others: pd.Series) -> np.ndarray:
    """As ``isin``, which is slow when there are millions of others."""
    codes, _ = pd.concat([others, keys]).factorize()
    return codes[len(others) :] <= codes[: len(others)].max()


def _plain(keys: pd.Series) -> pd.Series:
    keys = keys.str.lower()
    exponent = keys.str.fullmatch(r"[0-9](\.[0-9]+)?e\+[0-9][0-9]")
    keys[exponent] = [f"{Decimal(key):f}" for key in keys[exponent]]
    keys = keys.str.replace(r"^0*([0-9]+?)(?:\.0+)?$", r"\1", regex=True)
    return keys.str.removesuffix(" 00:00:00")
