"""Try a tariff on held-out rows for its report, in a time that does not grow with the portfolio."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from helpers import checks
from helpers.errors import DataError
from helpers.models import validation
from helpers.portfolio.rows import Columns
from helpers.tariff import banding, edges, holdout
from helpers.tariff.fitting import Tariff

MOST_ROWS = 500_000
FEWEST_CLAIMED = 40  # About ten in each quarter that is held out.
LIFT_GROUPS = 10
BANDS, FEWEST_CLAIMS = 8, 20  # The finer bands are at least those of smoothing, by default.


@dataclass
class Trial:
    """``rows`` has each tried row once, priced by a fit that did not see it.

    Its index is the row's place in the portfolio. ``scores`` has a row a split. The others hold
    actual against expected; ``by_finer_band`` has only the factors whose bands hold several values.
    """

    rows: pd.DataFrame
    scores: pd.DataFrame
    by_level: dict[str, pd.DataFrame]
    by_finer_band: dict[str, pd.DataFrame]
    by_price: pd.DataFrame

    @property
    def wins(self) -> int:
        """The number of splits in which the tariff beat a flat price."""
        return int((self.scores.deviance_removed > 1e-9).sum())


def run(tariff: Tariff, rows: pd.DataFrame) -> Trial:
    rows = sample(rows.reset_index(drop=True), MOST_ROWS, tariff.columns)
    claimed = np.count_nonzero(rows[tariff.columns.cost or tariff.columns.claims])
    if claimed < FEWEST_CLAIMED:
        raise DataError(f"That takes {FEWEST_CLAIMED} rows with a claim, and there are {claimed}.")
    trials = holdout.held_out(tariff, rows, _splits(len(rows), len(tariff.table)))
    once = pd.concat(trials[: holdout.FOLDS]).sort_index()
    by_level = {
        name: holdout.actual_against_expected(once, tariff.levels(rows, name)).reindex(levels.index)
        for name, levels in tariff.factors.items()
    }
    by_finer_band = {}
    for name, levels in tariff.factors.items():
        if 0 < (bands := levels["from"].count()) < rows[name].nunique():
            by_finer_band[name] = _by_finer_band(once, checks.factor(rows, name), max(bands, BANDS))
    groups = LIFT_GROUPS if claimed >= 100 * LIFT_GROUPS else LIFT_GROUPS // 2
    by_price = holdout.actual_against_expected(once, _price_groups(once, groups))
    return Trial(once, holdout.split_scores(trials), by_level, by_finer_band, by_price)


def sample(rows: pd.DataFrame, most: int, columns: Columns | None = None) -> pd.DataFrame:
    """Draw about ``most`` rows. If ``columns`` names customers, each is drawn whole."""
    if len(rows) <= most:
        return rows
    random, customer = np.random.default_rng(0), columns.customers(rows) if columns else None
    if customer is None:
        return rows.iloc[np.sort(random.choice(len(rows), most, replace=False))]
    customers = customer.max() + 1
    return rows[random.permutation(customers)[customer] < customers * most / len(rows)]


def _splits(rows: int, levels: int) -> int:
    """A small portfolio needs more splits, and can afford them."""
    if rows > 250_000 or levels > 500:
        return 4
    return 8 if rows > 50_000 or levels > 200 else 20


def _by_finer_band(trial: pd.DataFrame, values: pd.Series, coarse: int) -> pd.DataFrame:
    """A fit all but balances on its own bands, so only finer ones can show what they hide."""
    by_value = trial[["exposure", "claims"]].groupby(values).sum()
    bands = edges.name_bands(edges.fine_cuts(by_value, coarse, FEWEST_CLAIMS))
    band = banding.levels_of(values, bands)
    found = holdout.actual_against_expected(trial, band)
    found["claims"] = trial.claims.groupby(band).sum()
    return found.set_axis(found.index.astype(str)).join(bands["from"])


def _price_groups(trial: pd.DataFrame, groups: int) -> np.ndarray:
    """Number groups of like exposure from the cheapest. Rows of one price stay together."""
    _, place = np.unique(trial.rate, return_inverse=True)
    exposure = pd.Series(np.bincount(place, trial.exposure))
    return validation.equal_groups(exposure, groups).to_numpy()[place]
