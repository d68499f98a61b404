"""The stand-in is synthetic, can be made again, and has the original's defects."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.genmod.families import Poisson

from helpers import fit_frequency
from helpers.datasets import spain
from helpers.studies import malaysia
from scripts import make_stand_in, summarise_spain


def test_the_script_makes_the_shipped_file():
    same = make_stand_in.stand_in_text().encode() == gzip.decompress(spain.STAND_IN.read_bytes())
    assert same


def test_the_summary_describes_the_original(original_spain):
    shipped = json.loads(summarise_spain.SUMMARY.read_text(encoding="utf-8"))
    assert summarise_spain.summarise(original_spain) == shipped


def test_no_row_is_an_original_row(original_spain, stand_in):
    assert list(stand_in) == list(original_spain)
    assert stand_in.merge(original_spain, on=["Date_birth", "Weight", "Premium"]).empty


def test_its_ledger_rows_are_unchecked(stand_in):
    rows = malaysia.ledger(stand_in)
    assert set(rows.status) == {"unchecked"}
    assert rows.computed.isna().all()


def test_the_distributions_rank_as_in_the_original(stand_in):
    cars = malaysia.sample(stand_in)
    assert cars.claims.var() > 1.5 * cars.claims.mean()
    costs = cars.cost[cars.cost > 0]
    single, lognormal, lomax = (
        family.logpdf(costs, *family.fit(costs, floc=0)).sum()
        for family in (stats.pareto, stats.lognorm, stats.lomax)
    )
    assert single > lognormal > lomax
    assert costs.mode().item() == 882


def test_the_papers_premium_falls_short(stand_in):
    cars = malaysia.sample(stand_in)
    fits = malaysia.equations(cars)
    slopes = fits["tariff frequency"] + fits["tariff severity"]
    assert np.exp(cars.assign(Intercept=1)[slopes.index] @ slopes).mean() < 0.7 * cars.cost.mean()
    assert fits["de-tariff severity"].second_driver > 0
    pvalues = smf.glm("claims ~ cc + value", cars, family=Poisson()).fit().pvalues
    assert pvalues.cc < 0.05 < pvalues.value


def test_its_2018_rows_are_not_full_years(stand_in):
    cars = malaysia.sample(stand_in)
    by_month = (cars.claims > 0).groupby(cars.renewal.dt.month).mean()
    assert by_month[1] > 10 * by_month[11]


def test_its_claims_count_down(stand_in):
    following = stand_in.groupby("ID").N_claims_year.shift(-1)
    followed = (stand_in.N_claims_year > 0) & following.notna()
    assert followed.sum() > 10_000
    assert (following < stand_in.N_claims_year)[followed].all()


def test_its_extract_resembles_the_originals(stand_in):
    cars = spain.pricing_extract(stand_in)
    assert cars.claims.sum() / cars.exposure.sum() == pytest.approx(0.367, rel=0.05)
    assert cars.cost.sum() / cars.exposure.sum() == pytest.approx(215, rel=0.1)
    sums = cars[["cost", "exposure"]].groupby(pd.cut(cars.experience, [-1, 9, 99])).sum()
    new, seasoned = sums.cost / sums.exposure
    assert new > seasoned


def test_its_customers_have_the_originals_tenure(original_spain, stand_in):
    def tenure(rows):
        first = rows.drop_duplicates("ID")
        return first.Date_last_renewal.dt.year - first.Date_start_contract.dt.year

    assert tenure(stand_in).mean() == pytest.approx(tenure(original_spain).mean(), rel=0.1)


def test_the_simple_count_models_rank_as_in_the_original(stand_in):
    cars, model = spain.banded(spain.pricing_extract(stand_in)), "claims ~ experience + value"
    families = ["negbin", "pig", "zip", "poisson"]
    aic = [fit_frequency(cars, model, family, "exposure").aic for family in families]
    assert aic == sorted(aic)
