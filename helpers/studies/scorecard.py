"""The ledger's headline: what was reproduced, what differs, and what was predicted."""

from dataclasses import dataclass

import pandas as pd

from helpers.studies.ledger import distinct, recorded

TITLES = {
    "nigeria": "Nigerian paper",
    "romania": "Romanian paper",
    "thesis": "Nigerian thesis",
    "malaysia": "Malaysian paper",
}


@dataclass(frozen=True)
class Headline:
    """Counts of distinct printed numbers. ``print`` gives them as text."""

    results: pd.DataFrame  # By study: Reproduced, Differ, Unchecked.
    rest: pd.DataFrame  # By study: the numbers that are not counted as results.
    causes: pd.DataFrame  # By cause of a difference: Study, Rows.
    predictions: pd.DataFrame  # By kind of statistic: Numbers, Portfolio, No portfolio, Both.

    def __str__(self) -> str:
        results, hits = self.results.sum(), self.predictions.sum()
        sections = [
            (f"Results reproduced: {results.Reproduced} of {results.sum()}", self.results),
            ("Other printed numbers, none of them counted as a reproduction", self.rest),
            (f"Differences: {len(self.causes)} causes, {self.causes.Rows.sum()} rows", self.causes),
            (
                f"Predictions: synthetic portfolios hit {hits.Portfolio} of {hits.Numbers}, "
                f"and formulas with no portfolio hit {hits['No portfolio']}",
                self.predictions,
            ),
        ]
        return "\n\n".join(
            f"{title}\n{counts.rename_axis(None).to_string()}" if len(counts) else title
            for title, counts in sections
        )


def headline(rows: pd.DataFrame | None = None) -> Headline:
    """Count a ledger's rows, each number once. By default they are the recorded ledger's.

    A result is reproduced if it comes out from the study's own data, or from its other tables.
    Nothing that is computed on synthetic data ever is.
    """
    rows = distinct(recorded() if rows is None else rows)
    rows = rows.assign(study=rows.study.replace(TITLES))
    exact = rows.evidence.isin(["refit", "derived"])
    result = exact & (rows.depth == "result")
    match, differs = rows.status == "match", rows.status == "differs"
    unchecked = rows.status == "unchecked"
    # To predict a p-value that is printed as .000 is no feat, so it does not count as a hit.
    trivial = (exact | (rows.evidence == "predicted")) & match & (rows.depth == "trivial")
    predicted = (rows.evidence == "predicted") & ~trivial

    def by_study(masks: dict[str, pd.Series]) -> pd.DataFrame:
        return pd.DataFrame(masks).groupby(rows.study.rename("Study"), sort=False).sum()

    results = {
        "Reproduced": result & match,
        "Differ": result & differs,
        "Unchecked": result & unchecked,
    }
    rest = {
        "Arithmetic": exact & match & (rows.depth == "arithmetic"),
        "Trivial": trivial,
        "Differ": exact & differs & ~result,
        "Predicted": predicted,
        "Calibrated": rows.evidence == "calibrated",
        "Unchecked": unchecked & ~result,
    }
    by_cause = rows[exact & differs].groupby("cause", sort=False).study
    causes = by_cause.agg(Study="first", Rows="size").rename_axis("Cause")
    return Headline(by_study(results), by_study(rest), causes, _predictions(rows[predicted]))


def _predictions(rows: pd.DataFrame) -> pd.DataFrame:
    """Hold the portfolio and the formulas to the same tolerance."""
    portfolio = rows.status == "match"
    formula = (rows.baseline - rows.published).abs() <= rows.tolerance
    hits = {
        "Numbers": True,
        "Portfolio": portfolio,
        "No portfolio": formula,
        "Both": portfolio & formula,
    }
    counts = pd.DataFrame(hits).groupby(rows.kind.rename("Statistic")).sum()
    return counts.sort_values("Numbers", ascending=False, kind="stable")
